"""The tables and figures of Peters, Sisson and Fan (2012), rebuilt from results folders."""
