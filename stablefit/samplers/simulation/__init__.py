"""Samplers that spend a fixed budget of simulations: adaptive ABC, rejection and synthetic likelihood."""
