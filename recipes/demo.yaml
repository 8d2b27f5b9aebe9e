# The first run: one short chain on Italian and Spanish telephone prompts. Fetches its own data.
format: 1
note: A demonstration, with one speaker a language and a closed vocabulary.
prepare: asterisk
languages:
  it: {g2p: it, words: words_it.txt}
  es: {g2p: es-419, words: words_es.txt, guest: true}
data: {train: train.tsv, dev: dev.tsv, test: test.tsv}
lm: {order: 3, keep: all}  # the text is public
systems:
  mono: {step: mono}
  tri: {step: tree, from: mono, share: likelihood, tree: global, states: 600, gaussians: 4000}
  merged: {step: merge, from: tri}
  recovered: {step: recover, from: merged}
