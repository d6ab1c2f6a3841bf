(* ARMA(2,2), polynomial convention: information by the linear method.

   Written by afim VERSION. Run it with: wolframscript -file FILE
   Without Mathematica: woxi run FILE, or mathics3 -q -f FILE *)

(* ---- The model. Edit the values here, as whole numbers or fractions. ---- *)

values = {
  arL1 -> -3/2,  (* ar.L1 *)
  arL2 -> 7/10,  (* ar.L2 *)
  maL1 -> -1,  (* ma.L1 *)
  maL2 -> 1/5  (* ma.L2 *)
};
(* ar(L) y = ma(L) e, with z for L. *)
ar = (
  IdentityMatrix[1]
  + {{arL1}} z^1
  + {{arL2}} z^2
);
ma = (
  IdentityMatrix[1]
  + {{maL1}} z^1
  + {{maL2}} z^2
);
covariance = {{1}};

(* ---- Tools. A series is a matrix of polynomials in z, kept as the list of its coefficients.
   Thread stands for Transpose, which in Mathics3 flattens a matrix of one row. ---- *)

text[x_] := ToString[x, InputForm];

unsupported[reason_] := (Print["AFIM UNSUPPORTED " <> reason]; Throw[Null, "unsupported"]);

(* Times and Plus are spelt out. Given x - y, or any operator on a list, woxi works in floating point
   and rounds whole numbers over 2^53 without warning. *)
minus[x_, y_] := Plus[x, Times[-1, y]];
over[x_, divisor_] := Times[x, 1/divisor];

tidy = Identity;
exact[x_] := Complement[Head /@ Flatten[{x}], {Integer, Rational}] === {};

(* Whole numbers are far quicker than fractions. *)
commonDenominator[x_] := LCM @@ Union[{1}, Denominator /@ Select[Union[Flatten[x]], NumberQ]];

coefficients[p_] := If[FreeQ[p, z], {p}, CoefficientList[Expand[p], z]];

series[matrix_] := Module[{entries = coefficients /@ Flatten[matrix], columns = Length[First[matrix]], n},
  n = Max[Length /@ entries];
  Partition[#, columns] & /@ Thread[PadRight[#, n] & /@ entries]
];

padded[x_, n_] := Module[{zero = Times[0, First[x]]}, Join[x, Table[zero, {n - Length[x]}]]];

nonzero[x_] := Flatten[Position[Union[Flatten[{#}]] === {0} & /@ x, False]];

(* The product of two series, or of two polynomials' coefficients if multiply is Times. *)
product[left_, right_, multiply_ : Dot] := Module[{x = left, y = right, total, used},
  total = padded[{Times[0, multiply[First[x], First[y]]]}, Length[x] + Length[y] - 1];
  used = nonzero[y];
  Do[
    total[[i + j - 1]] = Plus[total[[i + j - 1]], multiply[x[[i]], y[[j]]]],
    {i, nonzero[x]}, {j, used}
  ];
  tidy[total]
];

trimmed[p_] := Module[{n = Length[p]}, While[n > 1 && p[[n]] === 0, n--]; Take[p, n]];

(* ---- The method. gram[h, w, d] is the mean over the unit circle of h(z) w h(1/z)' / (d(z) d(1/z)), for
   a series h, a symmetric matrix w, and the coefficients d of a polynomial with no zero in |z| <= 1. ---- *)

(* Solve the Yule-Walker equations for lags 0 to n - 1, by Levinson's recursion run backwards. It takes
   n^2 steps where LinearSolve takes n^3. *)
autocovariances[d_, n_] := Module[{p = tidy[over[d, First[d]]], variance = 1/First[d]^2, orders = {}, shrink, gamma},
  While[Length[p] > 1,
    PrependTo[orders, Rest[p]];
    shrink = tidy[minus[1, Last[p]^2]];
    If[NumberQ[shrink] && Numerator[shrink] <= 0, unsupported["the model is not stationary and invertible"]];
    variance = tidy[variance/shrink];
    p = tidy[over[Most[minus[p, Times[Last[p], Reverse[p]]]], shrink]]
  ];
  gamma = {variance};
  Do[
    p = If[orders === {}, {0}, orders[[Min[k, Length[orders]]]]];
    PrependTo[gamma, tidy[-(p . Take[gamma, Length[p]])]],
    {k, n - 1}
  ];
  Reverse[gamma]
];

(* Weight the products of h's coefficients by the autocovariances of 1/d. *)
gram[matrices_, w_, d_] := Module[{h = matrices, n = Length[matrices], gamma, scale, weight, left, right},
  gamma = autocovariances[d, n];
  scale = commonDenominator[{gamma}];
  weight = commonDenominator[w];
  gamma = Times[scale, gamma];
  left = Join @@ (Thread /@ product[h, {Times[weight, w]}]);
  right = tidy[Table[gamma[[Abs[j - k] + 1]], {j, n}, {k, n}] . (Flatten[Thread[#]] & /@ h)];
  over[Thread[left] . Partition[Flatten[right], Length[First[h]]], scale weight]
];

(* ---- The integrand. ---- *)

difference[x_, y_] := With[{n = Max[Length[x], Length[y]]}, tidy[minus[padded[x, n], padded[y, n]]]];

(* A series' inverse as {series, polynomial}, by Faddeev and LeVerrier: its adjugate and determinant, up to sign. *)
inverted[matrix_] := Module[{x = matrix, size = Length[First[matrix]], power = matrix, adjugate, trace},
  adjugate = {IdentityMatrix[size]};
  trace = Tr /@ power;
  Do[
    adjugate = difference[power, Times[#, IdentityMatrix[size]] & /@ trace];
    power = product[x, adjugate];
    trace = tidy[over[Tr /@ power, k]],
    {k, 2, size}
  ];
  {adjugate, trace}
];

(* An operator's series at the values, and that of its derivatives, stacked one parameter below another. *)
withSlopes[operator_] := Module[{x = series[operator]},
  tidy[{x, (Join @@ #) & /@ Thread[Table[D[x, parameter], {parameter, First /@ values}]]} /. values]
];

(* Both sides of an equation may be multiplied by one number. *)
wholeNumbers[sides_] := tidy[Times[commonDenominator[sides], sides]];

(* Mathics3's KroneckerProduct flattens a matrix of one row too. *)
kronecker[x_, y_] := Join @@ Table[Flatten[Outer[Times, u, v]], {u, x}, {v, y}];

(* The contribution of one white noise to the information, given the stacked series that ma^-1 turns into the residuals' derivatives. *)
term[stacked_, maAdjugate_, variance_, d_] := Module[{h, adjugate, determinant, size = Length[covariance]},
  h = product[(Join @@ (Thread /@ Partition[#, size])) & /@ stacked, Thread /@ maAdjugate];
  {adjugate, determinant} = First /@ inverted[{covariance}];
  h = Partition[Flatten[#], size Length[variance]] & /@ h;
  over[gram[h, kronecker[variance, adjugate], d], determinant]
];

(* The residuals' derivatives are B^-1 (dA A^-1 B - dB) e. *)
compute[] := Module[{a, da, b, db, adjA, detA, adjB, detB, d, information},
  {{a, da}, {b, db}} = wholeNumbers[withSlopes /@ {ar, ma}];
  {adjA, detA} = inverted[a];
  {adjB, detB} = inverted[b];
  d = product[detA, detB, Times];
  information = term[difference[product[da, product[adjA, b]], product[db, detA, Times]], adjB, covariance, d];
  information
];

(* Stop if a matrix's determinant has a zero inside the unit circle, or on it unless `onCircle`, by Schur and Cohn's test. *)
requireStable[matrix_, onCircle_, delays_] := Module[{p, k, lower, stable},
  p = Last[inverted[tidy[series[matrix] /. values]]];
  p = trimmed[If[delays, Reverse[trimmed[Reverse[p]]], p]];
  stable = First[p] =!= 0;
  While[stable && Length[p] > 1 && NumberQ[k = tidy[Last[p]/First[p]]],
    lower = tidy[minus[p, Times[k, Reverse[p]]]];
    If[onCircle && Abs[k] === 1 && Select[lower, NumberQ[#] && # =!= 0 &] === {},
      lower = Times[p, Range[Length[p] - 1, 0, -1]],  (* the derivative decides *)
      stable = Abs[Numerator[k]] < Denominator[k]
    ];
    p = Most[lower]
  ];
  If[!stable, unsupported["the model is not stationary and invertible"]]
];

(* afim sets this when it runs the script, having tested the model itself. *)
testModel[] := If[!StringQ[Environment["AFIM_MATRIX_ONLY"]],
  requireStable[ar, False, False];
  requireStable[ma, False, False];
];

(* ---- The result. ---- *)

report[seconds_, result_] := (
  Print["parameters: ar.L1, ar.L2, ma.L1, ma.L2"];
  Print["AFIM BEGIN " <> text[Length[result]] <> " " <> text[Length[First[result]]]];
  Scan[Print["[" <> StringTake[text[#], {2, -2}] <> "]"] &, result];
  Print["AFIM END " <> text[Round[10^6 seconds]] <> "e-6"];
);

verdict[matrix_] := Module[{determinant = Det[matrix]},
  Print["determinant: " <> text[determinant]];
  Print["verdict: " <> If[determinant === 0, "not identifiable", "identifiable"]];
];

(* A kernel with no front end breaks its lines at 78 characters. *)
If[DigitQ[StringTake[$Version, 1]], Quiet[SetOptions[#, PageWidth -> Infinity] & /@ $Output]];

(* These lines tell `afim compare --transcript` what was run. *)
Print["AFIM SCRIPT mathematica linear"];
Print["AFIM MODEL 5182afedec32 information"];
Print["AFIM ENGINE " <> If[DigitQ[StringTake[$Version, 1]], "Mathematica ", ""] <> $Version];
Print["AFIM VALUES [" <> StringTake[text[Flatten[{Last /@ values, covariance}]], {2, -2}] <> "]"];

Catch[
  If[!exact[{Last /@ values, covariance}], unsupported["the values must be exact: write 7/10, not 0.7"]];
  testModel[];
  ClearSystemCache[];
  {elapsed, answer} = AbsoluteTiming[compute[]];
  If[!exact[answer], unsupported["the result is not rational: is the model exact, stationary and invertible?"]];
  report[elapsed, answer];
  (* afim sets this when it runs the script, since the determinant costs more than the matrix. *)
  If[!StringQ[Environment["AFIM_MATRIX_ONLY"]], verdict[answer]];
  , "unsupported"
];
