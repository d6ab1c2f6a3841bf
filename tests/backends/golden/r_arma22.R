# ARMA(2,2), polynomial convention: information by the linear method.
#
# Written by afim VERSION. Needs R and its gmp package. Run it with: Rscript FILE
# After source("FILE"), `result` holds the exact matrix, and asNumeric(result) rounds it.

suppressPackageStartupMessages(library(gmp))

# These lines tell `afim compare --transcript` what was run.
writeLines("AFIM SCRIPT r linear")
writeLines("AFIM MODEL 5182afedec32 information")
writeLines(sprintf("AFIM ENGINE R %s, gmp %s", getRversion(), packageVersion("gmp")))

# An exact number from text: Q("3"), Q("-7/10") or Q("0.25").
Q <- function(text) {
  stopifnot(is.character(text), grepl("^-?[0-9]+([./][0-9]+)?$", text))
  whole <- function(digits) as.bigz(sub("^(-?)0+(.)", "\\1\\2", digits)) # gmp reads 010 as octal
  parts <- c(strsplit(text, "[./]")[[1]], "1")
  if (grepl(".", text, fixed = TRUE)) {
    as.bigq(whole(paste0(parts[1], parts[2])), as.bigz(10)^nchar(parts[2]))
  } else {
    as.bigq(whole(parts[1]), whole(parts[2]))
  }
}

from_rows <- function(...) t(matrix(c(...), ncol = ...length()))

# The model: edit the values here ----------------------------------------------

parameters <- list(
  arL1 = Q("-3/2"), # ar.L1
  arL2 = Q("7/10"), # ar.L2
  maL1 = Q("-1"), # ma.L1
  maL2 = Q("1/5") # ma.L2
)
covariance <- from_rows(c(Q("1")))

# ar(L) y = ma(L) e.
# An operator is a product of factors, and a factor is the identity plus its terms.
ar <- list(
  list(
    list(lag = 1, sign = +1, entries = alist(arL1)),
    list(lag = 2, sign = +1, entries = alist(arL2))
  )
)
ma <- list(
  list(
    list(lag = 1, sign = +1, entries = alist(maL1)),
    list(lag = 2, sign = +1, entries = alist(maL2))
  )
)

# Polynomials in z: each is the list of its coefficient matrices, from z^0 up ----

zeros <- function(n) as.bigq(integer(n))
flat <- function(pieces) do.call(c, unname(pieces))
trimmed <- function(v) v[seq_len(max(1, which(v != 0)))]
padded <- function(p, n) c(p, rep(list(p[[1]] * 0L), n - length(p)))
scaled <- function(p, number) lapply(p, function(m) m * number)
identity_of <- function(size) list(as.bigq(diag(size)))

plus <- function(p, q) {
  n <- max(length(p), length(q))
  Map(`+`, padded(p, n), padded(q, n))
}

minus <- function(p, q) plus(p, scaled(q, -1L))

times <- function(p, q, multiply = `%*%`) {
  used <- function(p) which(vapply(p, function(m) any(m != 0), logical(1)))
  product <- padded(list(multiply(p[[1]], q[[1]]) * 0L), length(p) + length(q) - 1)
  for (i in used(p)) {
    for (j in used(q)) product[[i + j - 1]] <- product[[i + j - 1]] + multiply(p[[i]], q[[j]])
  }
  product
}

# A 1 x 1 polynomial times one of any size.
scalar_times <- function(p, q) times(p, q, function(number, m) m * number[1])

# Operators and their derivatives ----------------------------------------------

# A formula's value, followed by its derivative in each parameter.
# R's own D() would turn the constants into doubles.
with_gradient <- function(formula) {
  if (is.name(formula)) {
    name <- as.character(formula)
    return(c(parameters[[name]], as.bigq(as.integer(names(parameters) == name))))
  }
  operation <- as.character(formula[[1]])
  if (operation == "Q") {
    return(c(eval(formula), zeros(length(parameters))))
  }
  u <- with_gradient(formula[[2]])
  if (length(formula) == 2) {
    return(if (operation == "-") -u else u)
  }
  v <- if (operation == "^") formula[[3]] else with_gradient(formula[[3]])
  switch(operation,
    "+" = u + v,
    "-" = u - v,
    "*" = c(u[1] * v[1], u[-1] * v[1] + u[1] * v[-1]),
    "/" = c(u[1] / v[1], (u[-1] * v[1] - u[1] * v[-1]) / v[1]^2),
    "^" = c(u[1]^v, u[-1] * u[1]^max(v - 1, 0) * v)
  )
}

# The polynomial `start` plus some terms: its value, and its derivative in each parameter.
sum_of <- function(terms, start) {
  value <- padded(start, 1 + max(vapply(terms, function(term) term$lag, numeric(1))))
  parts <- c(list(value), rep(list(scaled(value, 0L)), length(parameters)))
  for (term in terms) {
    gradients <- matrix(flat(lapply(term$entries, with_gradient)), nrow = length(parts)) * term$sign
    for (k in seq_along(parts)) {
      parts[[k]][[term$lag + 1]] <- t(matrix(c(gradients[k, ]), ncol = nrow(start[[1]])))
    }
  }
  list(value = parts[[1]], derivatives = parts[-1])
}

# The same for a product of factors, by the product rule.
product_of <- function(factors, size) {
  one <- identity_of(size)
  if (length(factors) == 0) {
    return(list(value = one, derivatives = rep(list(scaled(one, 0L)), length(parameters))))
  }
  Reduce(function(f, g) {
    derivative <- function(df, dg) plus(times(df, g$value), times(f$value, dg))
    list(value = times(f$value, g$value), derivatives = Map(derivative, f$derivatives, g$derivatives))
  }, lapply(factors, sum_of, start = one))
}

# The method -------------------------------------------------------------------

# The autocovariances of white noise filtered by 1/d, at lags 0 to n - 1. They solve the
# Yule-Walker equations, here by Levinson's recursion run backwards: gmp's solve() does not pivot.
autocovariances <- function(d, n) {
  p <- d / d[1]
  gamma <- 1 / d[1]^2
  predictors <- list()
  while (length(p) > 1) {
    predictors <- c(list(-p[-1]), predictors)
    partial <- p[length(p)]
    if (abs(partial) >= 1) stop("the model is not stationary and invertible")
    gamma <- gamma / (1 - partial^2)
    p <- (p - partial * rev(p))[-length(p)] / (1 - partial^2)
  }
  for (k in seq_len(n - 1)) {
    phi <- if (length(d) == 1) zeros(1) else predictors[[min(k, length(predictors))]]
    gamma <- c(gamma, sum(phi * rev(gamma)[seq_len(length(phi))]))
  }
  gamma
}

# Entry (i, j) is the mean over the unit circle of sum(x[[i]](z) * y[[j]](1/z)) / |d(z)|^2,
# for two lists of matrix polynomials, and a polynomial d with no zero in |z| <= 1.
gram <- function(x, y, d) {
  n <- max(lengths(c(x, y)))
  gamma <- autocovariances(trimmed(flat(d)), n)
  scale <- as.bigq(Reduce(lcm.bigz, lapply(seq_len(n), function(k) denominator(gamma[k]))))
  lags <- abs(outer(seq_len(n), seq_len(n), "-"))
  toeplitz <- matrix((gamma * scale)[c(lags) + 1], nrow = n) # whole numbers are quicker
  left <- lapply(x, function(p) flat(padded(p, n)))
  right <- lapply(y, function(p) matrix(flat(padded(p, n)), ncol = n) %*% toeplitz)
  t(matrix(flat(left), ncol = length(x))) %*% matrix(flat(right), ncol = length(y)) / scale
}

# The integrand ----------------------------------------------------------------

# A matrix polynomial's inverse is adjugate / determinant, by Faddeev and LeVerrier.
# Both may have the wrong sign, which cancels.
inverted <- function(p) {
  size <- nrow(p[[1]])
  trace_of <- function(p) lapply(p, function(m) matrix(sum(m[which(diag(size) == 1)]), nrow = 1))
  adjugate <- identity_of(size)
  power <- p
  for (k in seq_len(size - 1)) {
    adjugate <- minus(power, scalar_times(scaled(trace_of(power), as.bigq(1, k)), identity_of(size)))
    power <- times(p, adjugate)
  }
  list(adjugate = adjugate, determinant = scaled(trace_of(power), as.bigq(1, size)))
}

# One white noise's contribution to the information. numerators / d maps it to the residuals' derivatives.
information_from <- function(numerators, d, variance) {
  precision <- solve(covariance)
  gram(lapply(numerators, lapply, function(m) precision %*% m %*% variance), numerators, d)
}

# With A for ar and B for ma, the residuals' derivatives are B^-1 (dA A^-1 B - dB) e.
compute <- function() {
  A <- product_of(ar, nrow(covariance))
  B <- product_of(ma, nrow(covariance))
  over_A <- inverted(A$value)
  over_B <- inverted(B$value)
  d <- times(over_A$determinant, over_B$determinant)
  numerators <- function(M) {
    through <- times(over_A$adjugate, M$value)
    Map(function(dA, dM) {
      times(over_B$adjugate, minus(times(dA, through), scalar_times(over_A$determinant, dM)))
    }, A$derivatives, M$derivatives)
  }
  information_from(numerators(B), d, covariance)
}

# The result -------------------------------------------------------------------

bracketed <- function(x) sprintf("[%s]", paste(as.character(x), collapse = ", "))
writeLines(paste("AFIM VALUES", bracketed(c(flat(parameters), covariance))))

# Stop if det(M) has a zero inside the unit circle, or on it unless `on_circle`, by Schur and Cohn's test.
require_stable <- function(M, on_circle = FALSE, delays = FALSE) {
  p <- trimmed(flat(inverted(M)$determinant))
  if (delays) p <- rev(trimmed(rev(p)))
  stable <- p[1] != 0
  while (stable && length(p) > 1) {
    k <- p[length(p)] / p[1]
    lower <- p - k * rev(p)
    if (on_circle && all(lower == 0)) {
      lower <- p * ((length(p) - 1L):0L) # the derivative decides
    } else {
      stable <- abs(k) < 1
    }
    p <- lower[-length(p)]
  }
  if (!stable) stop("the model is not stationary and invertible", call. = FALSE)
}

# afim sets this when it runs the script, having tested the model itself.
if (Sys.getenv("AFIM_MATRIX_ONLY") == "") {
  require_stable(product_of(ar, nrow(covariance))$value)
  require_stable(product_of(ma, nrow(covariance))$value)
}

started <- Sys.time()
result <- compute()
seconds <- as.numeric(Sys.time() - started, units = "secs")

writeLines(c(
  "parameters: ar.L1, ar.L2, ma.L1, ma.L2",
  paste("AFIM BEGIN", nrow(result), ncol(result)),
  base::apply(base::matrix(as.character(result), nrow(result)), 1, bracketed),
  sprintf("AFIM END %.6f", seconds)
))

# gmp has no det(). The matrix is positive semidefinite, so a zero pivot makes it singular.
exact_det <- function(m) {
  pivot <- m[1]
  if (nrow(m) == 1 || pivot == 0) {
    return(pivot)
  }
  rest <- 2:nrow(m)
  column <- m[rest, 1, drop = FALSE]
  pivot * exact_det(m[rest, rest, drop = FALSE] - column %*% t(column) / pivot)
}

# afim sets this when it runs the script, since the determinant costs more than the matrix.
if (Sys.getenv("AFIM_MATRIX_ONLY") == "") {
  value <- exact_det(result)
  writeLines(paste("determinant:", as.character(value)))
  writeLines(paste("verdict:", if (value == 0) "not identifiable" else "identifiable"))
}
