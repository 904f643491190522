"""The inference methods: data and a model in, draws or estimates out."""
