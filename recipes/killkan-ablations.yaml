# Each of Yeh and Lee's methods on `killkan`, at the paper's settings and with a control.
format: 2
note: The vocabulary is closed, so it holds the dev and test words that training lacks.
prepare: killkan
languages:
  qu: {lexicon: lexicon_qu.txt}
  es: {lexicon: lexicon_es.txt, guest: true}
spelling: {inside: "'"}  # stated, so that nothing is guessed from the text
data: {train: train, dev: dev, test: test}
allow_leaks: true  # the split is fixed, and a few lines recur in several episodes
lm: {arpa: lm.arpa}
features: {speech_only: false}  # the clips have few pauses; chosen on dev
decode: {beam: 180, word_beam: 80, lattice_beam: 70, max_active: 800}  # narrow, for speed
systems:
  mono: {step: mono, scored: false}
  tri:  &tri {step: tree, from: mono, states: 1000, gaussians: 6000, iterations: 16}

  # Merging adds 4 passes of EM and recovery 2 more, so the controls train for as long.
  # `control_merged` is as small as `merged_state`.
  control_merged:    {<<: *tri, states: 750, gaussians: 4700, iterations: 20}
  control_recovered: {<<: *tri, iterations: 22}

  merged_ipa:       {step: merge, from: tri, by: ipa}
  merged_model:     &model {step: merge, from: tri, level: model}
  merged_state:     &state {step: merge, from: tri, level: state}
  merged_gaussian:  &gaussian {step: merge, from: tri, level: gaussian}
  merged_occupancy: {<<: *gaussian, weak: occupancy}
  merged_all:       {<<: *model, share: 1}
  merged_seen:      {<<: *model, share: 1, unseen: false}

  # Each `retrained_` system is the control for recovery: it stays merged for as many passes.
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

  # These try several values on dev only, and the report plots them.
  share_model:    {<<: *model, share: [0.3, 1], scored: false}
  share_state:    {<<: *state, share: [0.3, 0.8, 1], scored: false}
  share_gaussian: {<<: *gaussian, share: [0.3, 1], scored: false}
  blurring:       {<<: *boost, beta: [0.01, 1], scored: false}
