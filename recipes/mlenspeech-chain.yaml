# The papers' whole chain on `mlenspeech`, and then Yeh and Lee's methods with far less English.
# It needs the `neural` extra, since on MFCCs most words are wrong.
format: 2
note: >
  There is no lexicon, and a third of the test words never occur in training. Dev and test have one
  new speaker each.
prepare: mlenspeech
languages:
  ml: {g2p: ml}
  en: {g2p: en-us, guest: true}
data: {train: train, dev: dev, test: test}
lm: {order: 3, common: {en: 5000}, keep: all}  # the text is public
encoder: {name: openai/whisper-small, layers: [9, 12]}
decode: {beam: 160, word_beam: 75, lattice_beam: 60, max_active: 500}  # narrow, for speed
systems:
  mono: &mono {step: mono, method: viterbi, iterations: 12, gaussians: 1500, scored: false}
  # Two controls have the chain's size and passes of EM: one with each language's own phones, and
  # one with phones shared by IPA symbol.
  control: &tandem {step: tandem, from: mono, states: 800, gaussians: 4000, iterations: 18}
  ipa:     {<<: *tandem, share: ipa}

  semiauto_global: {<<: *tandem, iterations: 12, share: kl, tree: global}
  merged:    {step: merge, from: semiauto_global, level: [state, gaussian], share: [0.3, 0.8]}
  recovered: {step: recover, from: merged}
  full:      &boost {step: boost, from: recovered, alpha: [0, 0.25, 1]}

  # English is cut to a tenth of the training words, by leaving out the utterances richest in it.
  # Only eight minutes of speech remain. The language model keeps all the text.
  mono_tenth:      {<<: *mono, portion: {en: 10%}}
  control_tenth:   {<<: *tandem, from: mono_tenth}
  ipa_tenth:       {<<: *tandem, from: mono_tenth, share: ipa}
  apart_tenth:     {<<: *tandem, from: mono_tenth, iterations: 12, scored: false}
  merged_tenth:    {step: merge, from: apart_tenth, level: state}
  recovered_tenth: {step: recover, from: merged_tenth}
  full_tenth:      {<<: *boost, from: recovered_tenth}
