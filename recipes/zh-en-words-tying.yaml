# Harju et al.'s tying on `zh-en-words`, which is like their corpus: many speakers, isolated words,
# and other speakers of those words to adapt to. Give the corpus with --root.
format: 2
note: The set `adapt` holds the test words, so do not compare adapted systems with other recipes'.
languages:
  zh: {lexicon: lexicon_zh.txt, score_by: word}
  en: {lexicon: lexicon_en.txt, ipa: ipa_en.txt, guest: true}
spelling: {unspaced: [Han]}
data: {train: [train_zh, train_en], adapt: adapt, dev: dev, test: test}
lm: {words: words.txt}
features: {variance: true}  # the rooms differ from those of training
decode: {max_active: 800}
own_words: true
systems:
  mono: &mono {step: mono, minutes: {zh: 45, en: 45}, per_state: 8, iterations: 12}  # not shared

  # These have as many units as there are IPA symbols. `mt` makes 4 passes of EM after the 12 of
  # `mono`, so `sampr` makes 16.
  sampr:     &shared {<<: *mono, share: ipa, iterations: 16}
  mt:        &mt {step: cluster, from: mono, clusters: ipa}
  mt_across: {<<: *mt, within_language: false}

  # These have three tenths of the size of `mono`.
  st:       {<<: *shared, states: 0.3}
  mt_small: {step: cluster, from: mono, clusters: 0.3}
  mtst:     {<<: *mono, from: mt, states: 0.3, iterations: 16}

  sampr_map: &map {step: adapt, to: language, from: sampr, utterances: 100}
  mt_map:    {<<: *map, from: mt}
