info
--help
-h
-?
--version
solve t --coords a,b --values c --kernel gaussian
solve t --coords a,b --values c --kernel matern12
solve t --coords a,b --values c --kernel matern32
solve t --coords a,b --values c --kernel matern52
solve t --coords a,b --values c --kernel multiquadric
solve t --coords a,b --values c --kernel inverse-multiquadric
solve t --coords a,b --values c --kernel log
solve t --coords a,b --values c --kernel inverse-distance
solve t --coords a,b --values c --kernel log --coords d --values e
solve t --coords a,b --values c --kernel log --length 2.5
solve t --coords a,b --values c --kernel log --nugget -1
solve t --coords a,b --values c --kernel log --tol 0
solve t --coords a,b --values c --kernel log --at f
solve t --coords a,b --values c --kernel log --plot f
solve t --coords a,b --values c --kernel log --save f
solve t --coords a,b --values c --kernel log --load f
solve t --coords a,b --values c --kernel log --format hss
solve t --coords a,b --values c --kernel log --format hodlr
solve t --coords a,b --values c --kernel log --output f
solve t --coords a,b --values c --kernel log -o f
solve t --coords a,b --values c --kernel log --report f
solve t --coords a,b --values c --kernel log --keep a,b --keep c
solve t --coords a,b --values c --kernel log --skip-missing
solve t --coords a,b --values c --kernel log --encoding cp1251
solve t --coords a,b --values c --kernel log --header-line 0
solve t --coords a,b --values c --kernel log --threads 1
solve t --coords a,b --values c --kernel log --memory-limit 1
solve t --coords a,b --values c --kernel log --seed 0
solve t --coords a,b --values c --kernel log --help
solve t --coords a,b --values c --kernel log --decimal point
solve t --coords a,b --values c --kernel log --decimal comma
solve t --coords a,b --values c --kernel log --dates dmy
solve t --coords a,b --values c --kernel log --dates mdy
solve t --coords a,b --values c --kernel log --dates ymd
solve t --coords a,b --values c --kernel log --dates none
solve t --coords a,b --values c --kernel log --delimiter ;
solve t --coords a,b --values c --kernel log --delimiter tab
solve t --coords a,b --values c --kernel log --delimiter space
solve t --coords a,b --values c --kernel log --delimiter \t
multiply t --coords a,b --values c --kernel gaussian
multiply t --coords a,b --values c --kernel matern12
multiply t --coords a,b --values c --kernel matern32
multiply t --coords a,b --values c --kernel matern52
multiply t --coords a,b --values c --kernel multiquadric
multiply t --coords a,b --values c --kernel inverse-multiquadric
multiply t --coords a,b --values c --kernel log
multiply t --coords a,b --values c --kernel inverse-distance
multiply t --coords a,b --values c --kernel log --coords d --values e
multiply t --coords a,b --values c --kernel log --length 2.5
multiply t --coords a,b --values c --kernel log --nugget -1
multiply t --coords a,b --values c --kernel log --tol 0
multiply t --coords a,b --values c --kernel log --at f
multiply t --coords a,b --values c --kernel log --plot f
multiply t --coords a,b --values c --kernel log --save f
multiply t --coords a,b --values c --kernel log --load f
multiply t --coords a,b --values c --kernel log --format hss
multiply t --coords a,b --values c --kernel log --format hodlr
multiply t --coords a,b --values c --kernel log --format h
multiply t --coords a,b --values c --kernel log --output f
multiply t --coords a,b --values c --kernel log -o f
multiply t --coords a,b --values c --kernel log --report f
multiply t --coords a,b --values c --kernel log --keep a,b --keep c
multiply t --coords a,b --values c --kernel log --skip-missing
multiply t --coords a,b --values c --kernel log --encoding cp1251
multiply t --coords a,b --values c --kernel log --header-line 0
multiply t --coords a,b --values c --kernel log --threads 1
multiply t --coords a,b --values c --kernel log --memory-limit 1
multiply t --coords a,b --values c --kernel log --seed 0
multiply t --coords a,b --values c --kernel log --help
multiply t --coords a,b --values c --kernel log --decimal point
multiply t --coords a,b --values c --kernel log --decimal comma
multiply t --coords a,b --values c --kernel log --dates dmy
multiply t --coords a,b --values c --kernel log --dates mdy
multiply t --coords a,b --values c --kernel log --dates ymd
multiply t --coords a,b --values c --kernel log --dates none
multiply t --coords a,b --values c --kernel log --delimiter ;
multiply t --coords a,b --values c --kernel log --delimiter tab
multiply t --coords a,b --values c --kernel log --delimiter space
multiply t --coords a,b --values c --kernel log --delimiter \t
toeplitz t --column a --values b
toeplitz t --column a --values b --row c
toeplitz t --column a --values b --circulant
toeplitz t --column a --values b --no-log-det
toeplitz t --column a --values b --output f
toeplitz t --column a --values b -o f
toeplitz t --column a --values b --report f
toeplitz t --column a --values b --keep a,b --keep c
toeplitz t --column a --values b --skip-missing
toeplitz t --column a --values b --encoding cp1251
toeplitz t --column a --values b --header-line 0
toeplitz t --column a --values b --threads 1
toeplitz t --column a --values b --memory-limit 1
toeplitz t --column a --values b --seed 0
toeplitz t --column a --values b --help
toeplitz t --column a --values b --decimal point
toeplitz t --column a --values b --decimal comma
toeplitz t --column a --values b --dates dmy
toeplitz t --column a --values b --dates mdy
toeplitz t --column a --values b --dates ymd
toeplitz t --column a --values b --dates none
toeplitz t --column a --values b --delimiter ;
toeplitz t --column a --values b --delimiter tab
toeplitz t --column a --values b --delimiter space
toeplitz t --column a --values b --delimiter \t
