# Every step, small, on the corpus of `synthetic`. unchanged.py says how to use it.
note: Synthetic speech.
languages:
  es: {g2p: es, words: words_es.txt}
  en: {g2p: en-gb, words: words_en.txt, guest: true}
data: {train: train.tsv, dev: dev.tsv, test: test.tsv, adapt: test.tsv, untranscribed: synthetic.flac}
allow_leaks: true  # the set `adapt` is the test set
encoder: {name: ./encoder}
augment: {speed: [1.1]}
systems:
  mono: {step: mono, iterations: 3}
  spanish: {step: mono, iterations: 2, minutes: {es: 3}, states: 50%}
  joined: {step: join, from: spanish, with: {en: mono}}
  clustered: {step: cluster, from: mono, iterations: 1, clusters: [50, 60]}
  tri: {step: tree, from: clustered, tree: global, iterations: 2, states: 200, gaussians: 400}
  tied: {step: tie, from: tri, iterations: 1, per_phone: 8}
  merged: {step: merge, from: tri, iterations: 1}
  recovered: {step: recover, from: merged, iterations: 1}
  adapted: {step: adapt, from: tri, to: set, utterances: 10}
  speakers: {step: adapt, from: tri, to: speaker}
  mmi: {step: mmi, from: tri, iterations: 1, minutes: {es: 2, en: 1}}
  lda: {step: lda, from: mono, share: ipa, iterations: 3, dimensions: 16, states: 200, gaussians: 300}
  sat: {step: sat, from: lda, iterations: 3, states: 200, gaussians: 300}
  faster: {step: tree, from: sat, iterations: 1, augmented: true, states: 200, gaussians: 300}
  balanced: {step: balance, from: tri}
  boosted: {step: boost, from: balanced, posterior: mfcc_gmm, alpha: [0, 1]}
  oracle: {step: boost, from: tri, posterior: oracle, alpha: 1}
  pieces: {step: lm, from: tri, pieces: 80, order: [2, 3]}
  tandem: {step: tandem, from: lda, iterations: 2, dimensions: 12, states: 200, gaussians: 300}
  hybrid: {step: hybrid, from: tandem, hidden: 32, epochs: [1, 1]}
  steered: {step: boost, from: hybrid, posterior: hybrid, alpha: 0.5}
  ctc: {step: ctc, epochs: 4, width: 32, blocks: 1}
  warm: {step: warm_start, from: ctc, epochs: 1}
  combined: {step: combine, from: tandem, with: ctc}
  taught: {step: self_train, from: combined, epochs: 1}
  small: {step: student, from: combined, halve_after: 1, epochs: 1, width: 32, blocks: 1}
  on_mfccs: {step: gmm_ctc, from: faster, epochs: 2, width: 32, blocks: 1}
