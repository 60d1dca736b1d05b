# Human drivers and production ACC at its shortest setting, fitted to OpenACC platoons
# Data: OpenACC, AstaZero campaign; European Commission, Joint Research Centre (CC BY 4.0).
# Method: fdscatter fit FILE following=NAME, once for each class, with the random traits below as fit.traits.
# It rests on 6 human and 15 ACC training runs of four cars on a test track. Desired speeds are assumed.
# See docs/trajectories.md.
human:
  share: null # takes the rest
  caveat: >-
    It was fitted on a test track, where drivers kept a time gap of 2.1 s. With the shorter gaps of busy traffic, ACC
    gains less or nothing.
  following: idm
  desired_speed_km_h: 120.0
  length_m: 5.0
  reaction_time_s: {distribution: lognormal, low: 0.564, high: 6.0, mean: 2.079, sd: 0.7611, drift_time_s: 44.18, drift_share: 0.7722}
  minimum_gap_m: {distribution: lognormal, low: 1.574, high: 1.763, mean: 1.666, sd: 0.02697}
  acceleration_m_s2: {distribution: lognormal, low: 1.851, high: 2.049, mean: 1.948, sd: 0.02839}
  braking_m_s2: {distribution: lognormal, low: 1.622, high: 1.81, mean: 1.714, sd: 0.02692}
  noise_m_s2: 0.01579
  correlation:
    reaction_time_s: {minimum_gap_m: 0.431, acceleration_m_s2: -0.91, braking_m_s2: -0.0}
    minimum_gap_m: {acceleration_m_s2: -0.583, braking_m_s2: 0.076}
    acceleration_m_s2: {braking_m_s2: 0.275}
automated:
  share: 0.5
  following: acc
  desired_speed_km_h: 127.0
  vehicle_length_m: 5.0
  reaction_time_s: {distribution: lognormal, low: 0.4304, high: 1.511, mean: 0.8194, sd: 0.1482, drift_time_s: 39.28, drift_share: 0.1869}
  length_m: {distribution: lognormal, low: 5.121, high: 20.0, mean: 11.37, sd: 2.542}
  gap_gain_per_s2: {distribution: lognormal, low: 0.023, high: 0.9663, mean: 0.1282, sd: 0.09028}
  speed_gain_per_s: {distribution: lognormal, low: 0.04863, high: 0.2557, mean: 0.1147, sd: 0.02758}
  noise_m_s2: 0.03422
  correlation:
    reaction_time_s: {length_m: -0.936, gap_gain_per_s2: 0.563, speed_gain_per_s: 0.369}
    length_m: {gap_gain_per_s2: -0.267, speed_gain_per_s: -0.513}
    gap_gain_per_s2: {speed_gain_per_s: -0.201}
