# `zh-en-words` on a pretrained encoder's features. It needs the `neural` extra. Give the corpus
# with --root.
format: 2
note: Isolated words, chosen from a list of 400, in rooms unlike those of training.
languages:
  zh: {lexicon: lexicon_zh.txt, score_by: word}
  en: {lexicon: lexicon_en.txt, ipa: ipa_en.txt, guest: true}
spelling: {unspaced: [Han]}
data: {train: [train_zh, train_en], dev: dev, test: test}
lm: {words: words.txt}
encoder: {name: openai/whisper-small}
systems:
  mono:   {step: mono}
  tri:    {step: tree, from: mono, states: 1500, gaussians: 15000, share: ipa}
  tandem: {step: tandem, from: tri, states: 1500, gaussians: 15000}
  hybrid: {step: hybrid, from: tandem}
  sat:    {step: sat, from: tandem, states: 1500, gaussians: 15000, rounds: 2, prior: 50, iterations: 12}
