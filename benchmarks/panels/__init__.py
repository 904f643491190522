"""The factor model on panels of stocks, beside multiarch's GJR with DCC-t: python -m benchmarks.panels"""
