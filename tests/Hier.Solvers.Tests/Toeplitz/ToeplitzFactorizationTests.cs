using System.Globalization;
using System.Numerics;
using Han.Compression;
using Han.Dense;
using Hier.Tree;
using MathNet.Numerics.LinearAlgebra;
using static Hier.Solvers.Tests.Iterative.Samples;

namespace Hier.Solvers.Tests.Toeplitz;

public sealed class RealToeplitzFactorizationTests : ToeplitzFactorizationTests<double>
{
    [Fact]
    public void SingularLeadingBlocksAreNoObstacle()
    {
        double[] firstColumn = [0, 1], firstRow = [0, 1], b = [3, 5];
        double[] t = new ToeplitzMatrix<double>(firstColumn, firstRow).Factorize().Solve(b);
        Assert.Equal([5, 3], t);
        Assert.Equal([1, 0, 0, 0], new ToeplitzMatrix<double>([1, 2, 3, 4]).Factorize().Solve([1, 2, 3, 4]));
    }

    /// <summary>At this order rounding alone keeps the tightest compression above its tolerance.</summary>
    [FullSizeFact]
    public void ALargeRandomTriangleIsRefusedAsSingular()
    {
        double[] column = [.. new MathNet.Numerics.Distributions.Normal(new Random(1)).Samples().Take(100_003)];
        var a = new ToeplitzMatrix<double>(column, [column[0], .. new double[column.Length - 1]]);
        Assert.Throws<SingularMatrixException>(() => a.Factorize());
    }

    [Fact]
    public void ALargePrimeOrderSolves()
    {
        const int n = 10_007;
        var reference = Reference<double>.Random(n, 1);
        double[] b = Normal<double>(n, 2), x = reference.Fast().Factorize().Solve(b);
        int[] rows = [.. Enumerable.Range(0, 500).Select(i => i * (n - 1) / 499)];
        Assert.InRange(RelativeError([.. rows.Select(i => b[i])], reference.Times(x, rows)), 0, 1e-12);
    }

    [DataFact]
    public void HourlyTemperaturesSolveAlikeAsAToeplitzAndAsAKernelSystem()
    {
        string[][] rows = RealData.Rows("pollution.csv");
        int column = Array.IndexOf(rows[0], "TEMP");
        double[] b = [.. rows.Skip(1).Select(row => double.Parse(row[column], CultureInfo.InvariantCulture))];
        Assert.Equal(43_824, b.Length);

        Kernel kernel = Kernel.Matern32(24);
        PointSet hours = PointSet.Line(b.Length);
        var toeplitz =
            new ToeplitzMatrix<double>([1.1, .. Enumerable.Range(1, b.Length - 1).Select(k => kernel.Evaluate(k))]).Factorize();
        var ulv =
            HssMatrix.Compress(new KernelMatrix(hours, kernel, nugget: 0.1), hours, new() { Tolerance = 1e-13 }).Factorize();
        Assert.InRange(RelativeError(ulv.Solve(b), toeplitz.Solve(b)), 0, 1e-10);
        Assert.Equal(ulv.LogAbsDeterminant, toeplitz.LogAbsDeterminant, 1e-6);
    }
}

public sealed class ComplexToeplitzFactorizationTests : ToeplitzFactorizationTests<Complex>;

public abstract class ToeplitzFactorizationTests<T>
    where T : unmanaged, INumberBase<T>
{
    private static readonly ToeplitzOptions Compressed = new() { AlwaysCompress = true };

    /// <summary>
    /// Every route: LU alone, then the recursion and HSS, each at orders that the FFT takes padded and unpadded.
    /// </summary>
    private static readonly (int Order, ToeplitzOptions? Options)[] Routes =
        [(2, null), (10, null), (33, null), (96, null), (101, null), (3, Compressed), (256, Compressed), (263, Compressed)];

    [Theory]
    [InlineData("random")]
    [InlineData("Kac-Murdock-Szego")]
    [InlineData("shifted prolate")]
    [InlineData("Gaussian")]
    [InlineData("wide Gaussian")]
    [InlineData("skewed Gaussian")]
    [InlineData("lower triangular")]
    [InlineData("upper triangular")]
    [InlineData("nearly triangular")]
    [InlineData("indefinite")]
    [InlineData("zero diagonal")]
    [InlineData("distances")]
    [InlineData("identity")]
    [InlineData("cyclic shift")]
    public void TheBackwardErrorIsAtRoundingLevel(string family)
    {
        foreach ((int n, ToeplitzOptions? options) in Routes)
        {
            Reference<T> reference = Family(family, n);
            ToeplitzFactorization<T> factors = reference.Fast().Factorize(options);

            // A random solution is the harder case: it is small, and so must its residual be.
            foreach (T[] b in new[] { Normal<T>(n, 1), reference.Times(Normal<T>(n, 2)) })
            {
                Assert.InRange(reference.BackwardError(b, factors.Solve(b)), 0, 1e-14);
            }
        }
    }

    [Theory]
    [InlineData("prolate")]
    [InlineData("flat Gaussian")]
    [InlineData("random triangular")]
    [InlineData("ones")]
    [InlineData("shift")]
    [InlineData("zero")]
    [InlineData("tridiagonal of odd order")]
    public void ASingularMatrixIsRefusedWithAShiftThatWorks(string family)
    {
        Reference<T> singular = Family(family, 301);
        ToeplitzMatrix<T> a = singular.Fast();
        Assert.Throws<SingularMatrixException>(() => a.Factorize(Compressed));

        // The shift is taken from the message, as a user would.
        string message = Assert.Throws<SingularMatrixException>(() => a.Factorize()).Message;
        T shift = Scalar.FromReal<T>(double.Parse(message.Split("Add ")[1].Split(' ')[0], CultureInfo.InvariantCulture));
        singular.Column[0] = singular.Row[0] += shift;
        T[] b = Normal<T>(301, 1);
        Assert.InRange(singular.BackwardError(b, singular.Fast().Factorize().Solve(b)), 0, 1e-14);
    }

    [Fact]
    public void TheConditionNumberDecidesBetweenSolvingAndRefusing()
    {
        for (int n = 1; n <= 30; n++)
        {
            Reference<T> reference = Family("prolate", n);
            double condition = Scalar.Real(reference.Dense().ConditionNumber());
            if (condition < 5e13)
            {
                ToeplitzFactorization<T> factors = reference.Fast().Factorize();
                Assert.InRange(factors.EstimateCondition(), condition / 3, condition * 1.05);
                Assert.InRange(reference.BackwardError(reference.Row, factors.Solve(reference.Row)), 0, 1e-14);
            }
            else if (condition > 3e14)
            {
                Assert.Throws<SingularMatrixException>(() => reference.Fast().Factorize());
            }
        }
    }

    [Fact]
    public void RandomOrdersSolveInEveryTransposition()
    {
        var random = new Random(1);
        foreach (int n in Enumerable.Range(0, 12).Select(_ => (int)Math.Pow(900, random.NextDouble())).Append(1).Append(800))
        {
            var reference = Reference<T>.Random(n, random.Next());
            var factors = reference.Fast().Factorize(new() { Seed = random.Next(), AlwaysCompress = n % 2 == 0 });
            T[] b = Normal<T>(n, random.Next());
            Assert.All(Enum.GetValues<Transposition>(),
                t => Assert.InRange(reference.Apply(t).BackwardError(b, factors.Solve(b, t)), 0, 1e-14));
        }
    }

    [Theory]
    [InlineData("random", 50)]
    [InlineData("random", 300)]
    [InlineData("wide Gaussian", 300)]
    [InlineData("skewed Gaussian", 300)]
    public void EachOfManyRightHandSidesIsSolvedAtItsOwnScale(string family, int n)
    {
        Reference<T> reference = Family(family, n);
        double[] scales = [.. Enumerable.Range(0, 35).Select(j => j == 4 ? 0 : Math.Pow(10, 60 * ((j % 5) - 2)))];
        T[] b = [.. Normal<T>(n * scales.Length, 3).Select((v, i) => Scalar.Scale(v, scales[i / n]))], x = [.. b];
        reference.Fast().Factorize(n > 100 ? Compressed : null).Solve(x, x, scales.Length);
        Assert.Equal(new T[n], x[(4 * n)..(5 * n)]);
        Assert.All((int[])[0, 1, 5, 17, 34],
            j => Assert.InRange(reference.BackwardError(b[(j * n)..][..n], x[(j * n)..][..n]), 0, 1e-14));
    }

    [Theory]
    [InlineData(1000, 1015)]
    [InlineData(-1000, -1000)]
    [InlineData(-1000, 0)]
    public void ScalingByPowersOfTwoIsExact(int matrixExponent, int vectorExponent)
    {
        static T[] Scaled(T[] v, int exponent) => [.. v.Select(entry => Scalar.Scale(entry, Math.ScaleB(1, exponent)))];
        var reference = Reference<T>.Random(100, 4);
        T[] b = Normal<T>(100, 5);
        ToeplitzFactorization<T> plain = reference.Fast().Factorize();
        var scaled =
            new ToeplitzMatrix<T>(Scaled(reference.Column, matrixExponent), Scaled(reference.Row, matrixExponent)).Factorize();
        Assert.Equal(Scaled(plain.Solve(b), vectorExponent - matrixExponent), scaled.Solve(Scaled(b, vectorExponent)));
        Assert.Equal(plain.LogAbsDeterminant + (100 * matrixExponent * Math.Log(2)), scaled.LogAbsDeterminant, 1e-10);
    }

    [Theory]
    [InlineData("random", 1)]
    [InlineData("random", 30)]
    [InlineData("random", 200)]
    [InlineData("indefinite", 201)]
    public void TheDeterminantAgreesWithDense(string family, int n)
    {
        Reference<T> reference = Family(family, n);
        (double logAbs, Complex sign) = reference.Determinant();
        foreach (var factors in new[] { reference.Fast().Factorize(), reference.Fast().Factorize(Compressed) })
        {
            Assert.Equal(logAbs, factors.LogAbsDeterminant, 1e-10);
            Assert.InRange((sign - Scalar.ToComplex(factors.DeterminantSign)).Magnitude, 0, 1e-10);
        }
    }

    [Theory]
    [InlineData(1000, 0.9, 0.9)]
    [InlineData(1001, 0.5, -0.7)]
    [InlineData(1000, 0.999, 0.999)]
    public void TheDeterminantMeetsItsStatedAccuracy(int n, double below, double above)
    {
        // A two-sided geometric matrix has the determinant (1 − below·above)ⁿ⁻¹.
        var factors = Reference<T>.Of(n, k => -Math.Pow(k > 0 ? below : above, Math.Abs(k))).Fast().Factorize();
        Assert.Equal((n - 1) * Math.Log(1 - (below * above)), factors.LogAbsDeterminant, 1e-13 * n * factors.EstimateCondition());
        Assert.InRange((Scalar.ToComplex(factors.DeterminantSign) - (n % 2 == 0 ? 1 : -1)).Magnitude, 0, 1e-8);
    }

    [Theory]
    [InlineData(70)]
    [InlineData(100)]
    public void GrowthInEliminationDoesNoHarm(int n)
    {
        // Partial pivoting exchanges no rows here, and the last column nearly doubles at every step.
        var reference = Reference<T>.Of(n, k => k > 0 ? -0.99 : k == 0 || k == 1 - n ? 1 : 0);
        var dense = reference.Dense();
        Assert.True(dense.LU().U.FrobeniusNorm() > 1e15);
        T[] b = Normal<T>(n, 6);
        ToeplitzFactorization<T> factors = reference.Fast().Factorize();
        Assert.InRange(reference.BackwardError(b, factors.Solve(b)), 0, 1e-14);
        Assert.Equal(dense.QR().R.Diagonal().Sum(r => Math.Log(Scalar.Abs(r))), factors.LogAbsDeterminant, 1e-10);
    }

    [Theory]
    [InlineData("random")]
    [InlineData("wide Gaussian")]
    public void NeitherThreadsNorEarlierSolvesChangeABit(string family)
    {
        const int n = 500;
        ToeplitzMatrix<T> a = Family(family, n).Fast();
        ToeplitzFactorization<T> alone = a.Factorize(Compressed with { MaxDegreeOfParallelism = 1 });
        ToeplitzFactorization<T> shared = a.Factorize(Compressed with { MaxDegreeOfParallelism = 3 });
        T[][] sides = [.. Enumerable.Range(0, 8).Select(j => j % 2 == 0 ? Normal<T>(n, j) : a.Multiply(Normal<T>(n, j)))];
        double logAbs = shared.LogAbsDeterminant;
        T[][] solutions = [.. Enumerable.Reverse(sides).AsParallel().AsOrdered().Select(b => shared.Solve(b))];
        Assert.Equal(sides.Select(b => alone.Solve(b)).Reverse(), solutions);
        Assert.Equal(alone.LogAbsDeterminant, logAbs);
    }

    [Fact]
    public void ASolveThatStallsTightensTheCompressionWithoutChangingLaterSolves()
    {
        // Starts a matrix of condition 1e9 on the loosest rung, which Factorize would have found wanting.
        Reference<T> reference = NearlySingular(gap: 1e-9);
        var diagonals = new Diagonals<T>(reference.Column, reference.Row);
        var ladder = new InverseLadder<T>(diagonals, Compressed);
        var solver = new LadderSolver<T>(ladder, new(diagonals, 0), null, firstRung: 0, diagonals.Exponent, threads: 1);
        T[] b = Normal<T>(reference.Order, 8), first = new T[b.Length], second = new T[b.Length];
        Assert.True(solver.Solve(b, first, 1, Transposition.None) && solver.Solve(b, second, 1, Transposition.None));
        Assert.InRange(ladder.Held, 2, 3);
        Assert.InRange(reference.BackwardError(b, first), 0, 1e-14);
        Assert.Equal(first, second);
    }

    [Theory]
    [InlineData(1e-7, 0)]
    [InlineData(1e-13, 2)]
    public void OneTinySingularValueTightensTheCompressionOnlyIfItMust(double gap, int rung)
    {
        Reference<T> reference = NearlySingular(gap);
        ToeplitzFactorization<T> factors = reference.Fast().Factorize(Compressed);
        T[] b = Normal<T>(reference.Order, 9);
        Assert.Equal(rung, factors.FirstRung);
        Assert.InRange(factors.EstimateCondition() * gap, 0.5, 4);
        Assert.InRange(reference.BackwardError(b, factors.Solve(b)), 0, 1e-14);
    }

    [Fact]
    public void AWellConditionedMatrixKeepsNoHssFactors()
    {
        ToeplitzFactorization<T> factors = Family("random", 400).Fast().Factorize(Compressed);
        factors.Solve(Matrix<T>.Build.Dense(400, 3, Normal<T>(1200, 7)));
        Assert.True(double.IsFinite(factors.LogAbsDeterminant));
        Assert.Equal(0, factors.RungsHeld);
    }

    [Theory]
    [InlineData("Kac-Murdock-Szego", 0)]
    [InlineData("Gaussian", 0)]
    [InlineData("distances", 0)]
    [InlineData("lower triangular", 0)]
    [InlineData("random", 1)]
    [InlineData("indefinite", 1)]
    [InlineData("zero diagonal", 1)]
    [InlineData("cyclic shift", 1)]
    public void LargeOrdersNeedNoCompression(string family, int rung)
    {
        // Too large for Levinson's recursion, and odd, so that halves are uneven.
        const int n = 4219;
        Reference<T> reference = Family(family, n);
        ToeplitzFactorization<T> factors = reference.Fast().Factorize(new() { MaxDegreeOfParallelism = 3 });
        T[] b = Normal<T>(n, 1), x = factors.Solve(b);

        // The complex families are modulated, so their diagonals are not smooth and they may need the elimination.
        Assert.InRange(factors.FirstRung, rung, Scalar.IsComplex<T>() ? 1 : rung);
        Assert.InRange(reference.BackwardError(b, x), 0, 1e-14);
        Assert.Equal(x, reference.Fast().Factorize(new() { MaxDegreeOfParallelism = 1 }).Solve(b));
    }

    [Fact]
    public void ADeterminantCanBeCancelledAndAskedForAgain()
    {
        Reference<T> reference = Family("random", 200);
        ToeplitzFactorization<T> factors = reference.Fast().Factorize(Compressed);
        using var source = new CancellationTokenSource();
        Assert.Throws<OperationCanceledException>(
            () => factors.ComputeDeterminant(new Watcher(_ => source.Cancel()), source.Token));

        List<double> shares = [];
        (double logAbs, T sign) = factors.ComputeDeterminant(new Watcher(shares.Add));
        Assert.Equal(reference.Determinant().LogAbs, logAbs, 1e-10);
        Assert.Equal((factors.LogAbsDeterminant, factors.DeterminantSign), (logAbs, sign));
        Assert.True(shares is [< 1, .., 1] && shares.Order().SequenceEqual(shares));
    }

    [Fact]
    public void LimitsAreHonoured()
    {
        ToeplitzMatrix<T> a = Family("random", 2000).Fast();
        Assert.Throws<OperationCanceledException>(() => a.Factorize(null, new CancellationToken(canceled: true)));
        Assert.Throws<MemoryLimitException>(() => a.Factorize(Compressed with { MemoryLimit = 100_000 }));
        T tiny = Scalar.FromReal<T>(1e-200), huge = Scalar.FromReal<T>(1e200);
        Assert.Throws<OverflowException>(() => new ToeplitzMatrix<T>([tiny]).Factorize().Solve([huge]));
    }

    /// <summary>A random symmetric matrix of norm about 2, shifted so that one eigenvalue is the gap.</summary>
    private static Reference<T> NearlySingular(double gap)
    {
        const int n = 200;
        double[] column = [.. Normal<double>(n, 10).Select(entry => entry / Math.Sqrt(2 * n))];
        column[0] += gap - new Reference<double>(column, column).Dense().Evd().EigenValues[n / 2].Real;
        return Reference<T>.Of(n, k => column[Math.Abs(k)]);
    }

    private static Reference<T> Family(string name, int n)
    {
        var random = Reference<T>.Random(n, n);
        double[] normal = Normal<double>(n, n);
        static double Prolate(int k) => k == 0 ? 0.5 : double.SinPi(0.5 * k) / (Math.PI * k);
        return name switch
        {
            "random" => random,
            "zero diagonal" => new([T.Zero, .. random.Column[1..]], [T.Zero, .. random.Row[1..]]),
            _ => Reference<T>.Of(n, k => name switch
            {
                "Kac-Murdock-Szego" => Math.Pow(0.999, Math.Abs(k)),
                "prolate" => Prolate(k),
                "shifted prolate" => Prolate(k) + (k == 0 ? 1e-10 : 0),
                "Gaussian" => Math.Exp(-k * k / 8.0),
                "wide Gaussian" => Math.Exp(-k * k / 12.0),
                "skewed Gaussian" => Math.Exp(-k * k / 10.0) + (0.5 * Math.Exp(-(k - 3) * (k - 3) / 10.0)),
                "flat Gaussian" => Math.Exp(-k * k / 50.0),
                "lower triangular" => k >= 0 ? 1 : 0,
                "upper triangular" => k <= 0 ? 1 / Math.Sqrt(1 - k) : 0,
                "nearly triangular" => k >= 0 ? 1 : 1e-315,
                "random triangular" => k > 0 ? normal[k] : k == 0 ? 0.5 : 0,
                "indefinite" => normal[Math.Abs(k)],
                "distances" => Math.Abs(k),
                "identity" => k == 0 ? 1 : 0,
                "cyclic shift" => k == 1 || k == 1 - n ? 1 : 0,
                "shift" => k == 1 ? 1 : 0,
                "ones" => 1,
                "zero" => 0,
                "tridiagonal of odd order" => Math.Abs(k) == 1 ? 1 : 0,
                _ => throw new ArgumentException(name),
            }),
        };
    }
}
