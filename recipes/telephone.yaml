# Italian and Spanish telephone prompts from the Asterisk core sounds, which are downloaded.
format: 2
note: A demonstration, with one speaker a language and a closed vocabulary.
prepare: asterisk
languages:
  it: {g2p: it, words: words_it.txt}
  es: {g2p: es-419, words: words_es.txt}
spelling: {inside: "'"}  # stated, so that nothing is guessed from the text
data: {train: train.tsv, dev: dev.tsv, test: test.tsv}
lm: {order: 3, keep: all}  # the text is public
systems:
  mono:   {step: mono}
  tri:    {step: tree, from: mono, states: 600, gaussians: 4000}
  global: {step: tree, from: mono, states: 600, gaussians: 4000, tree: global}

  # Lin et al.'s comparison. Each is tested on the Italian prompts, with only Italian words active.
  it_mono:        {step: mono, minutes: {es: 0}, target: it}
  it_alone:       {step: tree, from: it_mono, states: 300, gaussians: 2000, min_gain: 100, passes: 2}
  it_alone_large: &large {step: tree, from: it_mono, states: 500, gaussians: 3300, min_gain: 100, passes: 2}
  it_ipa:             &pooled {<<: *large, from: mono, target: it, share: ipa}
  it_ipa_global:      {<<: *pooled, tree: global}
  it_semiauto:        &units {<<: *pooled, share: kl}
  it_semiauto_global: {<<: *units, tree: global}
