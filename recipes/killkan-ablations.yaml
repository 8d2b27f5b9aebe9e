# Yeh and Lee on `killkan`: each method at the paper's settings, with its control.
format: 1
note: The vocabulary is closed, so it holds the dev and test words that training lacks.
prepare: killkan
languages:
  qu: {lexicon: lexicon_qu.txt}
  es: {lexicon: lexicon_es.txt, guest: true}
data: {train: train, dev: dev, test: test}
allow_leaks: true  # the frozen split as it is, with the few lines that episodes repeat
lm: {arpa: lm.arpa}
features: {speech_only: false}  # the clips have few pauses, and dev prefers it
decode: {beam: 180, word_beam: 80, lattice_beam: 70, max_active: 800}  # narrow, to be quick
systems:
  mono: {step: mono, scored: false}
  tri:  &tri {step: tree, from: mono, states: 1000, gaussians: 6000, iterations: 16}

  # Merging adds 4 passes of EM, and recovery 2 more. The first has the size of `merged_state`.
  control_merged:    {<<: *tri, states: 750, gaussians: 4700, iterations: 20}
  control_recovered: {<<: *tri, iterations: 22}

  merged_ipa:       {step: merge, from: tri, by: ipa}
  merged_model:     &model {step: merge, from: tri, level: model}
  merged_state:     &state {step: merge, from: tri, level: state}
  merged_gaussian:  &gaussian {step: merge, from: tri, level: gaussian}
  merged_occupancy: {<<: *gaussian, weak: occupancy}
  merged_all:       {<<: *model, share: 1}
  merged_seen:      {<<: *model, share: 1, unseen: false}

  # The control for recovery stays merged through as many passes.
  recovered_model:     {step: recover, from: merged_model}
  recovered_state:     {step: recover, from: merged_state}
  recovered_gaussian:  {step: recover, from: merged_gaussian}
  recovered_occupancy: {step: recover, from: merged_occupancy}
  retrained_model:     {<<: *model, iterations: 6}
  retrained_state:     {<<: *state, iterations: 6}
  retrained_gaussian:  {<<: *gaussian, iterations: 6}

  # The boost changes no Gaussian, so its source is its control.
  boost_posteriorgram: &boost {step: boost, from: tri, alpha: 1}
  boost_mfcc_network:  {<<: *boost, posterior: mfcc_network}
  boost_mfcc_prior:    {<<: *boost, posterior: mfcc_network, equal_priors: false}
  boost_mfcc_gmm:      {<<: *boost, posterior: mfcc_gmm}
  boost_first_pass:    {<<: *boost, posterior: first_pass}
  boost_oracle:        {<<: *boost, posterior: oracle}
  full_paper:          {<<: *boost, from: recovered_occupancy}

  # Sweeps on dev alone, which the report plots.
  share_model:    {<<: *model, share: [0.3, 1], scored: false}
  share_state:    {<<: *state, share: [0.3, 0.8, 1], scored: false}
  share_gaussian: {<<: *gaussian, share: [0.3, 1], scored: false}
  blurring:       {<<: *boost, beta: [0.01, 1], scored: false}
