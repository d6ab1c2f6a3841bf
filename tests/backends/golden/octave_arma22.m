% ARMA(2,2), polynomial convention: information by the linear method.
%
% Written by afim VERSION. Needs GNU Octave and its symbolic package. Run it with: octave-cli FILE

% The package starts a Python, which by default refuses integers of over 4,300 digits.
setenv('PYTHONINTMAXSTRDIGITS', '0');
pkg load symbolic
sympref quiet on

% ---- The model. Edit the values here. They are text, so that none passes through a double. ----

function model = the_model()
  values = {
    'arL1', '-3/2'  % ar.L1
    'arL2', '7/10'  % ar.L2
    'maL1', '-1'  % ma.L1
    'maL2', '1/5'  % ma.L2
  };
  model.z = sym('z');
  model.parameters = literal(values(:, 1));
  model.values = literal(values(:, 2));
  % A(L) y = B(L) e, with z for L.
  model.A = literal({
    '1 + arL1*z^1 + arL2*z^2'
  });
  model.B = literal({
    '1 + maL1*z^1 + maL2*z^2'
  });
  covariance = 'Matrix ([[1]])';
  model.covariance = sym(covariance);
  model.typed = [values(:, 2).', {regexprep(covariance, '^Matrix *\(|\)$|[][]', '')}];
end

% ---- Matrices and polynomials. Each operation on a sym, even an index, is a round trip to SymPy that
% also typesets its result. So arithmetic is done on whole matrices, and entries are moved as text. ----

function M = literal(text)
  % With the space before the bracket, sym reads a decimal as a fraction.
  lines = cellfun(@(row) strjoin(row, ', '), num2cell(text, 2), 'UniformOutput', false);
  M = sym(['Matrix ([[' strjoin(lines.', '], [') ']])']);
end

function text = entries(M)
  flat = char(M);
  if strncmp(flat, 'Matrix(', 7)
    flat = flat(8:end - 1);
  end
  flat(flat == '[' | flat == ']' | flat == ' ') = [];
  text = reshape(ostrsplit(flat, ','), columns(M), rows(M)).';
end

function text = spelt(pattern, integers)
  text = arrayfun(@(n) sprintf(pattern, n), integers, 'UniformOutput', false);
end

function text = diagonal(entry, n)
  text = repmat({'0'}, n, n);
  text(1:n + 1:end) = {entry};
end

function groups = batches(count, each)
  % Typesetting takes quadratic time, so `count` items of many entries each are processed in batches.
  step = max(1, floor(250 / each));
  groups = arrayfun(@(first) first:min(first + step - 1, count), 1:step:count, 'UniformOutput', false);
end

function yes = is_identity(M)
  yes = isequal(entries(M), diagonal('1', rows(M)));
end

function M = product(varargin)
  % The plain number 1 stands for an identity matrix, and costs nothing.
  factors = varargin(~cellfun(@isnumeric, varargin));
  M = 1;
  if ~isempty(factors)
    M = factors{1};
  end
  for k = 2:numel(factors)
    M = M * factors{k};
  end
end

function M = powers(exponents)
  % z^0 alone is the plain number 1, which product skips.
  M = 1;
  if any(exponents)
    M = literal(spelt('z^%d', exponents));
  end
end

function yes = has_symbols(M)
  yes = any(isalpha([entries(M){:}]));
end

function M = reduced(M)
  % On a number, factor would look for primes.
  if has_symbols(M)
    M = factor(M);
  end
end

function text = settled(text)
  % Lowest terms, unless symbols make that slow.
  if numel([text{:}]) < 4000 || ~any(isalpha([text{:}]))
    text = entries(reduced(literal(text)));
  end
end

function M = expanded(M)
  if any([entries(M){:}] == '(')
    M = expand(M);
  end
end

function M = at_values(M, model)
  M = expanded(subs(M, model.parameters, model.values));
end

function n = highest_power(M)
  % The degree in z of an expanded matrix.
  n = 0;
  if ~isnumeric(M) && ~isempty(regexp(char(M), '\<z\>', 'once'))
    n = max([1, cellfun(@str2double, regexp(char(M), '\<z\*\*(\d+)', 'tokens'))]);
  end
end

function text = coefficients(p, z, m, count)
  % The coefficients of p in a column, highest power first. Or p is z^(m (count - 1)) p_1 + ... + p_count
  % with degrees under m, so that one call expands them all, and column j is that of p_j.
  if strncmp(char(p), 'Matrix(', 7)  % a row times a column may stay a 1-by-1 matrix
    p = p(1, 1);
  end
  text = entries(coeffs(p, z, 'all')).';
  if nargin > 2
    text = reshape([repmat({'0'}, m * count - numel(text), 1); text], m, count);
  end
end

function unsupported(varargin)
  error('afim:unsupported', varargin{:});
end

% ---- The method. gram(H, G, d, k) is the k-by-k mean over the unit circle of
% H(z).' G(1/z) / (d(z) d(1/z)), for matrices H and G of polynomials with k columns, and a
% polynomial d with no zero in |z| <= 1. All three come as text from coefficients(), and
% the mean goes back as text. ----

function gamma = autocovariances(d, m)
  % Solve the Yule-Walker equations: the sum of d_j gamma_|k - j| is 1/d_0 for k = 0, and then 0.
  d = [flipud(d); repmat({'0'}, 2 * m, 1)];
  [lag, k] = meshgrid(0:m - 1);
  before = merge(k >= lag, k - lag + 1, numel(d));
  after = merge(lag > 0, k + lag + 1, numel(d));
  equations = strcat(d(before), '+', d(after));
  gamma = literal(equations) \ literal([{['1/(' d{1} ')']}; repmat({'0'}, m - 1, 1)]);
end

function scale = common_denominator(text)
  scale = sym('1');
  denominators = @(text) unique(regexp(strjoin(text(:).'), '(?<=/)\d+', 'match'));
  remaining = denominators(text);
  while ~isempty(remaining)
    [~, longest] = max(cellfun(@numel, remaining));
    divisor = literal(remaining(longest));
    scale = scale * divisor;
    remaining = denominators(entries(divisor ./ literal(remaining)));
  end
end

function F = gram(H, G, d, k)
  % Weight the products of the coefficients by the autocovariances of 1/d.
  [m, width] = deal(rows(H), columns(H) / k);
  d = d(find(~strcmp(d, '0'), 1):end);
  gamma = autocovariances(d, max(m, numel(d)));

  % Long fractions are far slower to typeset than integers.
  cleared = numel(G) * numel(char(gamma)) > 20000 * numel(gamma);
  if cleared
    scale = common_denominator(entries(gamma)) * common_denominator(G) * common_denominator(H);
    gamma = scale * gamma;
  end

  [left, weights] = deal(literal(reshape(H, [], k).'), literal(entries(gamma)(toeplitz(1:m))));
  G = reshape(G, [], k);
  F = cell(k);
  for group = batches(k, m * width)
    weighted = weights * literal(reshape(G(:, group{1}), m, []));
    if width > 1
      weighted = literal(reshape(entries(weighted), m * width, []));
    end
    part = left * weighted;
    if cleared
      part = part ./ scale;
    end
    F(:, group{1}) = entries(part);
  end
end

% ---- The integrand. ----

function [adjugate, determinant] = inverse_parts(M)
  if isscalar(M)
    [adjugate, determinant] = deal(1, M);
  else
    [adjugate, determinant] = deal(expanded(adjoint(M)), expanded(det(M)));
  end
end

function P = through(adj_A, det_A, M)
  % det(A) [A^-1 M; -I]
  P = literal([entries(expanded(product(adj_A, M))); diagonal(['-(' char(det_A) ')'], columns(M))]);
end

function F = term(model, M, left, right, variance, denominator)
  % One white noise's contribution to the information. The residuals' derivative in a parameter is
  % left * [dA, dM] * right / denominator.
  [n, width, k] = deal(rows(M), columns(M), numel(model.parameters));
  operators = [entries(model.A), entries(M)];
  J = at_values(jacobian(literal(operators(:)), model.parameters), model);
  m = highest_power(left) + highest_power(J) + highest_power(right) + 1;

  % Each entry of each derivative gets m powers of z to itself, in a few long polynomials.
  down = powers(m * (n - 1:-1:0));
  across = powers(m * n * (width - 1:-1:0).');
  derivatives = {};
  groups = batches(k, m * n * width);
  for group = groups
    some = J;
    if numel(groups) > 1
      some = literal(entries(J)(:, group{1}));
    end
    offsets = powers(m * n * width * (columns(some) - 1:-1:0).');
    derivatives{end + 1} = reshape(product(some, offsets), size(operators));
  end
  unpacked = @(u, v) horzcat(cellfun( ...
    @(D, group) coefficients(product(u, D, v), model.z, m, n * width * numel(group)), ...
    derivatives, groups, 'UniformOutput', false){:});

  H = G = unpacked(product(down, left), product(right, across));
  if ~(is_identity(model.covariance) && is_identity(variance))
    precision = reduced(inv(model.covariance));
    G = unpacked(product(down, precision, left), product(right, product(variance, across)));
  end
  F = gram(H, G, coefficients(denominator, model.z), k);
end

function F = compute(model)
  % The residuals' derivatives are B^-1 (dA A^-1 B - dB) e.
  B = at_values(model.B, model);
  [adj_A, det_A] = inverse_parts(at_values(model.A, model));
  [adj_B, det_B] = inverse_parts(B);
  F = term(model, model.B, adj_B, through(adj_A, det_A, B), model.covariance, det_A * det_B);
end

function require_stable(M, model, on_circle, delays)
  % Stop if det(M) has a zero inside the unit circle, or on it if not on_circle, by Schur and Cohn's test.
  p = expand(det(at_values(M, model)));
  p = flipud(coefficients(p, model.z));
  if delays
    p = p(min([find(~strcmp(p, '0'), 1), end]):end);
  end
  stable = ~strcmp(p{1}, '0');
  while stable && numel(p) > 1
    k = sprintf('(%s)/(%s)', p{end}, p{1});
    step = entries(reduced(literal([{k; ['sign(Abs(' k ') - 1)']}; strcat(p, ['-' k '*('], flipud(p), ')')])));
    if any(isalpha(step{1}))
      return
    elseif on_circle && all(strcmp(step(3:end), '0'))  % then the derivative decides
      p = entries(literal(strcat(spelt('%d*(', (numel(p) - 1:-1:1).'), p(1:end - 1), ')')));
    else
      stable = strcmp(step{2}, '-1');
      p = step(3:2 + max([1; find(~strcmp(step(3:end - 1), '0'))]));
    end
  end
  if ~stable
    unsupported('the model is not stationary and invertible');
  end
end

function test_model(model)
  require_stable(model.A, model, false, false);
  require_stable(model.B, model, false, false);
end

model = the_model();

% These lines tell `afim compare --transcript` what was run.
disp('AFIM SCRIPT octave linear');
disp('AFIM MODEL 5182afedec32 information');
printf('AFIM ENGINE Octave %s\n', version);
printf('AFIM VALUES [%s]\n', strjoin(model.typed, ', '));

try
  % afim sets this when it runs the script, having tested the model itself.
  if isempty(getenv('AFIM_MATRIX_ONLY'))
    test_model(model);
  end
  started = tic;
  result = compute(model);
  seconds = toc(started);
catch problem
  if ~strcmp(problem.identifier, 'afim:unsupported')
    rethrow(problem);
  end
  printf('AFIM UNSUPPORTED %s\n', problem.message);
  return
end

printed = result;
if ~isempty(regexpi(strjoin(printed(:).'), '\<(nan|inf|z?oo)\>', 'once'))
  error('the result is undefined: the values cause a division by 0');
end
disp('parameters: ar.L1, ar.L2, ma.L1, ma.L2');
printf('AFIM BEGIN %d %d\n', size(printed));
for row = printed.'
  printf('[%s]\n', strjoin(row.', ', '));
end
printf('AFIM END %.6f\n', seconds);

% afim sets this when it runs the script, since the determinant costs more than the matrix.
if isempty(getenv('AFIM_MATRIX_ONLY'))
  determinant = char(reduced(det(reduced(literal(result)))));
  printf('determinant: %s\n', determinant);
  if strcmp(determinant, '0')
    disp('verdict: not identifiable');
  else
    disp('verdict: identifiable');
  end
end
