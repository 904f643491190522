"""The posterior predictive check: does the fitted law describe the data?"""
