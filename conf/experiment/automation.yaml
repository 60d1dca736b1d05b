# @package _global_
# What a share of automated vehicles does to capacity and stability. Try population.automated.following=cacc
defaults:
  - override /following: idm
  - override /population: openacc

sources: [ring, stability]
ring:
  length_km: 2.0
  densities_veh_km: [4, 8, 12, 15, 18, 20, 22, 24, 26, 28, 30, 33, 36, 40, 45, 50, 55, 60, 65, 70, 75, 80]

hydra:
  sweeper:
    params:
      population.automated.share: 0,0.25,0.5,0.75,1
