# The whole chain on `mlenspeech`, and Yeh and Lee's part of it with far less English.
# Needs the `neural` extra: on MFCCs, most of its words are wrong.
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
decode: {beam: 160, word_beam: 75, lattice_beam: 60, max_active: 500}  # narrow, to be quick
systems:
  mono: &mono {step: mono, method: viterbi, iterations: 12, gaussians: 1500, scored: false}
  # The chain's size and passes, with each language's own phones, and with shared symbols.
  control: &tandem {step: tandem, from: mono, states: 800, gaussians: 4000, iterations: 18}
  ipa:     {<<: *tandem, share: ipa}

  semiauto_global: {<<: *tandem, iterations: 12, share: kl, tree: global}
  merged:    {step: merge, from: semiauto_global, level: [state, gaussian], share: [0.3, 0.8]}
  recovered: {step: recover, from: merged}
  full:      &boost {step: boost, from: recovered, alpha: [0, 0.25, 1]}

  # The utterances richest in English are left out, but the language model keeps their text.
  # Nearly all have some English, so only eight minutes remain.
  mono_tenth:      {<<: *mono, portion: {en: 10%}}
  control_tenth:   {<<: *tandem, from: mono_tenth}
  ipa_tenth:       {<<: *tandem, from: mono_tenth, share: ipa}
  apart_tenth:     {<<: *tandem, from: mono_tenth, iterations: 12, scored: false}
  merged_tenth:    {step: merge, from: apart_tenth, level: state}
  recovered_tenth: {step: recover, from: merged_tenth}
  full_tenth:      {<<: *boost, from: recovered_tenth}
