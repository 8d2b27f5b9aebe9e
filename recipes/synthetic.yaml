# Spanish sentences with English words, spoken by eSpeak NG. Nothing is downloaded.
format: 2
note: Synthetic speech with a closed vocabulary. It shows that the pipeline runs, and no more.
prepare: synthetic
languages:
  es: {g2p: es, words: words_es.txt}
  en: {g2p: en-gb, words: words_en.txt, guest: true}
spelling: {inside: "'"}  # stated, so that nothing is guessed from the text
data: {train: train.tsv, dev: dev.tsv, test: test.tsv}
lm: {order: 3}
systems:
  mono:   {step: mono}
  tri:    {step: tree, from: mono, states: 300, gaussians: 900}
  global: {step: tree, from: mono, states: 300, gaussians: 900, tree: global}
