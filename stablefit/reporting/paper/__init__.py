"""The tables and figures of Peters, Sisson and Fan, from results folders."""
