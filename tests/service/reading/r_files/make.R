# Writes the files beside it: Rscript make.R. Needs zoo, xts, tibble and data.table.
# The values are those of `SERIES` in test_binary_files.py.
n <- 1:24
m <- cbind(a = n^2 %% 7 + 0.5, b = (n * 5) %% 11, c = -((n * 3) %% 13) / 4)
days <- as.Date("2021-03-20") + n - 1

saveRDS(data.frame(date = days, m), "frame.rds")
saveRDS(data.frame(m, row.names = 1990 + n), "row_names.rds", ascii = TRUE, compress = FALSE)
saveRDS(data.frame(m), "undated.rds", version = 2, compress = "bzip2")
saveRDS(tibble::tibble(month = zoo::as.yearmon(2000 + (n - 1) / 12), data.frame(m)), "tibble.rds")
hours <- as.POSIXct("2021-03-27 12:00", tz = "Europe/Berlin") + 3600 * (n - 1)
saveRDS(data.table::data.table(time = hours, m), "clock_change.rds", compress = "xz")
saveRDS(m, "matrix.rds")
saveRDS(ts(m, start = c(1960, 2), frequency = 4), "quarterly.rds")
saveRDS(ts(m, start = c(1960, 11), frequency = 12), "monthly.rds")
saveRDS(ts(m, start = 1960), "annual.rds")
saveRDS(zoo::zoo(m, days), "zoo.rds")
saveRDS(xts::xts(m, as.POSIXct(format(days), tz = "America/New_York")), "xts.rds")
long <- data.frame(year = 1990L + n, key = factor(rep(colnames(m), each = 24)), value = c(m))
saveRDS(long, "long.rds")
saveRDS(array(c(m, -m), c(24, 3, 2), list(NULL, colnames(m), c("x", "y"))), "cube.rds")
saveRDS(data.frame(a = c(NA, (n[-1] * 5L) %% 11L), b = c(m[-24, 1], NA)), "missing.rds")
saveRDS(1:1e9, "sequence.rds")

prices <- data.frame(m)
other <- ts(m[, 1], start = 1960)
f <- function(x) stop("never run")
save(prices, f, file = "one.rda")
save(prices, other, f, file = "two.rda")
