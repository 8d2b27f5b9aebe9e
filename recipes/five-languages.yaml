# The phone sharing of Harju et al. and Lin et al., on telephone prompts in five languages.
# The corpus is downloaded.
format: 2
note: >
  A demonstration, with one speaker a language and a closed vocabulary. English and Spanish have
  the same speaker, so distances mix voice with language, even after normalising by speaker.
prepare: asterisk
split: {train: 9, adapt: 5, dev: 2, test: 4}
languages:
  en: {g2p: en-us, words: words_en.txt}
  es: {g2p: es-419, words: words_es.txt}
  fr: {g2p: fr-fr, words: words_fr.txt}
  it: {g2p: it, words: words_it.txt}
  ru: {g2p: ru, words: words_ru.txt}
spelling: {inside: "'"}  # stated, so that nothing is guessed from the text
data: {train: train.tsv, adapt: adapt.tsv, dev: dev.tsv, test: test.tsv}
# The prompts repeat their wording, so a trigram would hide the acoustic models.
lm: {order: 1, keep: all}
features: {normalise: speaker, speech_only: false}  # as in Harju et al.
own_words: true
decode: {beam: 180, word_beam: 80}
systems:
  # Each language has its own phones (LD). The others share them by IPA symbol, by tying whole
  # models (MT), by tying states (ST), by both (MTST), or by Lin et al.'s semi-automatic units.
  ld: {step: mono, per_state: 8}

  # These have about half the parameters of `ld`. `mt` makes 4 passes of EM after the 24 of `ld`,
  # so the monophones that it is compared with make 28.
  ipa:       &mono {step: mono, share: ipa, per_state: 8, iterations: 28}
  ipa_large: {step: mono, share: ipa, gaussians: 2320, iterations: 28}  # as large as `mt`
  mt:        {step: cluster, from: ld, clusters: ipa}
  st_half:   {<<: *mono, states: 0.36}
  mtst_half: &mtst {step: mono, from: mt, states: 0.36, per_state: 8, iterations: 28}
  tri:             &tree {step: tree, from: ld, states: 800, gaussians: 2060, passes: 2}
  semiauto:        &semi {<<: *tree, share: kl}
  semiauto_global: {<<: *semi, tree: global}

  # These have about a fifth of the parameters of `ld`.
  st:       {<<: *mono, states: 0.14}
  mt_fifth: {step: cluster, from: ld, clusters: 0.14}
  mtst:     {<<: *mtst, states: 0.14}
  semiauto_fifth:        {<<: *semi, states: 400, gaussians: 825}
  semiauto_global_fifth: {<<: *semi, states: 400, gaussians: 825, tree: global}

  # Each language adapts its own copy of the means by MAP, on 10, 30 or 100 of its utterances.
  ipa_map_10:  {step: adapt, to: language, from: ipa, utterances: 10}
  ipa_map_30:  {step: adapt, to: language, from: ipa, utterances: 30}
  ipa_map:     {step: adapt, to: language, from: ipa, utterances: 100}
  mt_map_10:   {step: adapt, to: language, from: mt, utterances: 10}
  mt_map_30:   {step: adapt, to: language, from: mt, utterances: 30}
  mt_map:      {step: adapt, to: language, from: mt, utterances: 100}
  st_map_10:   {step: adapt, to: language, from: st, utterances: 10}
  st_map_30:   {step: adapt, to: language, from: st, utterances: 30}
  st_map:      {step: adapt, to: language, from: st, utterances: 100}
  mtst_map_10: {step: adapt, to: language, from: mtst, utterances: 10}
  mtst_map_30: {step: adapt, to: language, from: mtst, utterances: 30}
  mtst_map:    {step: adapt, to: language, from: mtst, utterances: 100}
