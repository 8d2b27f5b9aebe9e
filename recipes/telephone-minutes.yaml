# Lin et al.'s comparison with 2, 5 and 10 minutes of Italian, where sharing phones with Spanish
# should help. The language model always has all the training text. The corpus is downloaded.
format: 2
note: A demonstration, with one speaker a language and a closed vocabulary.
prepare: asterisk
split: {train: 6, dev: 1, test: 3}  # a larger test set than `telephone` has
languages:
  it: {g2p: it, words: words_it.txt}
  es: {g2p: es-419, words: words_es.txt}
spelling: {inside: "'"}  # stated, so that nothing is guessed from the text
data: {train: train.tsv, dev: dev.tsv, test: test.tsv}
lm: {order: 3, keep: all}  # the text is public
systems:
  mono_alone_2: {step: mono, minutes: {it: 2, es: 0}, target: it}
  mono_2: {step: mono, minutes: {it: 2}, target: it}
  alone_2: &alone2 {step: tree, from: mono_alone_2, states: 150, gaussians: 500, min_gain: 100, passes: 2}
  alone_large_2: &large2 {<<: *alone2, states: 400, gaussians: 2600}
  ipa_2: &ipa2 {<<: *large2, from: mono_2, share: ipa}
  ipa_global_2: {<<: *ipa2, tree: global}
  semiauto_2: {<<: *ipa2, share: kl}
  semiauto_global_2: {<<: *ipa2, share: kl, tree: global}

  mono_alone_5: {step: mono, minutes: {it: 5, es: 0}, target: it}
  mono_5: {step: mono, minutes: {it: 5}, target: it}
  alone_5: &alone5 {step: tree, from: mono_alone_5, states: 200, gaussians: 1000, min_gain: 100, passes: 2}
  alone_large_5: &large5 {<<: *alone5, states: 450, gaussians: 2900}
  ipa_5: &ipa5 {<<: *large5, from: mono_5, share: ipa}
  ipa_global_5: {<<: *ipa5, tree: global}
  semiauto_5: {<<: *ipa5, share: kl}
  semiauto_global_5: {<<: *ipa5, share: kl, tree: global}

  mono_alone_10: {step: mono, minutes: {it: 10, es: 0}, target: it}
  mono_10: {step: mono, minutes: {it: 10}, target: it}
  alone_10: &alone10 {step: tree, from: mono_alone_10, states: 250, gaussians: 1600, min_gain: 100, passes: 2}
  alone_large_10: &large10 {<<: *alone10, states: 500, gaussians: 3300}
  ipa_10: &ipa10 {<<: *large10, from: mono_10, share: ipa}
  ipa_global_10: {<<: *ipa10, tree: global}
  semiauto_10: {<<: *ipa10, share: kl}
  semiauto_global_10: {<<: *ipa10, share: kl, tree: global}
