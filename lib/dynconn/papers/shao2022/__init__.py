"""Shao, Logothetis and Besserve 2022: its simulations, and its claims put to the test."""
