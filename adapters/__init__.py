"""R and FLR: live objects through rpy2, and .rds and .RData files without R."""
