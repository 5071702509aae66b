function result = csbench_serve(request, varargin)
  % Octave's side of octave_process.py.
  switch request
    case 'matrix'
      result = read_matrix(varargin{:});
    case 'call'
      call_decoder(varargin{:});
    case 'explain'
      result = explain(varargin{:});
  end
end

function numbers = read_numbers(path)
  file = fopen(path, 'rb');
  numbers = fread(file, Inf, 'double');
  fclose(file);
end

function A = read_matrix(path, shape, is_sparse)
  numbers = read_numbers(path);
  if is_sparse
    triplets = reshape(numbers, [], 3);
    A = full(sparse(triplets(:, 1), triplets(:, 2), triplets(:, 3), shape(1), shape(2)));
  else
    A = reshape(numbers, shape);
  end
  % A function that draws random numbers then repeats itself, whichever trials came before.
  rand('state', 0);
  randn('state', 0);
end

function call_decoder(path, name, A, varargin)
  x = feval(name, A, read_numbers(path), varargin{:});
  if ~((isnumeric(x) || islogical(x)) && isvector(x))
    error('the function must return a vector, not a %s of size %s', class(x), mat2str(size(x)));
  end
  x = full(double(x(:).'));
  file = fopen(path, 'wb');
  fwrite(file, [real(x); imag(x)], 'double');
  fclose(file);
end

function said = explain(failure)
  said = regexprep(failure.message, '\s+', ' ');
  if isempty(said)
    said = 'an error without a message';
  end
  if ~isempty(failure.stack) && isempty(strfind(failure.stack(1).name, 'csbench_serve'))
    said = sprintf('%s (%s, line %d)', said, failure.stack(1).name, failure.stack(1).line);
  end
end
