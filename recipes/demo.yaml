# The first run: the papers' chain on Spanish and English telephone prompts. It fetches its own data.
format: 2
note: >
  This is a demonstration, with one speaker and a closed vocabulary. Expect more errors on your own
  recordings.
prepare: asterisk
split: {train: 6, dev: 2, test: 2}  # smaller sets cannot tell the systems apart
languages:
  es: {g2p: es-419, words: words_es.txt}
  en: {g2p: en-us, words: words_en.txt, guest: true}
spelling: {inside: "'"}
data: {train: train.tsv, dev: dev.tsv, test: test.tsv}
lm: {order: 3, keep: all}  # the text is public
decode: {lm_weight: 16}
systems:
  mono: {step: mono}
  tri: {step: tree, from: mono, share: kl, tree: global, states: 600, gaussians: 4000}
  merged: {step: merge, from: tri, weak: occupancy, share: 0.3}
  recovered: {step: recover, from: merged}
