"""Numerical methods for Markov chains on 0..n: arrays in, arrays out.

``up[k]`` and ``down[k]`` are the rates, or the probabilities per step, of moving from k to k + 1
and to k - 1. Nothing here subtracts one probability from another that may be close to it.
"""
