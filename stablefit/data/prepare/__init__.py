"""From chosen columns to observations: order, joins, returns and regressors."""
