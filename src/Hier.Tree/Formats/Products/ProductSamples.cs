using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// An operator's products with real random vectors X, all of which are kept. Side 0 is A·X. Side 1 is Aᵀ·X, which is drawn only
/// until a symmetry has shown itself. The first batch also gives the norms, and measures how far the operator is from a matrix.
/// </summary>
internal sealed class ProductSamples<T>
    where T : unmanaged, INumberBase<T>
{
    public const int BatchSize = CompleteCheck<T>.VectorCount;

    /// <summary>A symmetry is used if it holds to this share of the tolerance. What it lacks then acts as noise.</summary>
    private const double Asymmetry = 0.05;

    private const int PowerSteps = 3;

    private readonly LinearOperator<T> a;
    private readonly long seed;
    private readonly Arena<T> arena;
    private readonly CancellationToken cancellation;

    /// <summary>X, and A·X and perhaps Aᴴ·X, in the caller's order.</summary>
    private readonly List<(MatrixView<T> Input, MatrixView<T>[] Outputs)> batches = [];

    public ProductSamples(LinearOperator<T> a, double tolerance, CompressionOptions options, CancellationToken cancellation)
    {
        (this.a, seed, this.cancellation) = (a, (long)options.Seed << 24, cancellation);
        arena = new(options.ByteLimit, "The operator's products with the vectors that its ranks need take");
        DrawUpTo(BatchSize);
        (MatrixView<T> x, MatrixView<T>[] y) = batches[0];
        double spectral = new PowerIteration<T>(a, seed).Step(PowerSteps).Norm;
        Norms = new(spectral, Math.Max(spectral, y.Max(side => CompleteCheck<T>.Measure(side).Frobenius)));
        Nonlinearity = Math.Max(Superpose(x, y[0], Side(0)), Superpose(x, y[1], Side(1)));
        Mismatch = CompareSides(x, y[0], y[1]);

        bool Mirrors(Op op)
        {
            var difference = new MatrixView<T>(x.Rows, BatchSize);
            Blas.Copy(new(y[1], op), difference);
            Vectors.Axpy(-T.One, y[0].Span, difference.Span);
            return new ErrorEstimate(CompleteCheck<T>.Measure(difference), Norms).Relative <= Asymmetry * tolerance;
        }

        Structure = Mirrors(Op.None) ? Scalar.IsComplex<T>() ? MatrixStructure.Hermitian : MatrixStructure.Symmetric
            : Scalar.IsComplex<T>() && Mirrors(Op.Conjugate) ? MatrixStructure.Symmetric
            : MatrixStructure.General;
    }

    /// <summary>The number of vectors so far.</summary>
    public int Count => batches.Count * BatchSize;

    public MatrixStructure Structure { get; }

    public int Sides => Structure == MatrixStructure.General ? 2 : 1;

    public Norms Norms { get; }

    /// <summary>The relative error of a product, as seen in that with a combination of vectors.</summary>
    public double Nonlinearity { get; }

    /// <summary>The relative difference between the operator's adjoint and the true one, beyond rounding.</summary>
    public double Mismatch { get; }

    public void DrawUpTo(int count)
    {
        // The arena holds the products. The vectors are counted with them.
        arena.Require((double)a.RowCount * (count + (Sides * (count - Count))));
        while (Count < count)
        {
            MatrixView<T> x = CompleteCheck<T>.RandomVectors(a.RowCount, seed + batches.Count);
            var outputs = new MatrixView<T>[Sides];
            for (int side = 0; side < Sides; side++)
            {
                cancellation.ThrowIfCancellationRequested();
                a.Multiply(x.Span, (outputs[side] = arena.Matrix(x.Rows, BatchSize)).Span, BatchSize, Side(side));
            }

            batches.Add((x, outputs));
        }
    }

    /// <summary>Estimates the error of H by a fresh batch, which later builds use as samples.</summary>
    /// <param name="h">The matrix.</param>
    /// <param name="passing">The relative error that would pass, for which it may spend a few more products.</param>
    public ErrorEstimate Check(HssMatrix<T> h, double passing)
    {
        // This many steps of power iteration find at least half of a singular value among 100,000 others.
        const int ErrorSteps = 5, NormSteps = 8;
        DrawUpTo(Count + BatchSize);
        (MatrixView<T> x, MatrixView<T>[] outputs) = batches[^1];
        var residual = new MatrixView<T>(x.Rows, BatchSize);
        Norms error = default;
        for (int side = 0; side < Sides; side++)
        {
            h.Multiply(x.Span, residual.Span, BatchSize, Side(side));
            Vectors.Axpy(-T.One, outputs[side].Span, residual.Span);
            error = Norms.Max(error, CompleteCheck<T>.Measure(residual));
        }

        // Where the error is spread over many directions, as noise is, the batch puts its spectral norm far too high.
        if (error.Frobenius <= passing * Norms.Frobenius && error.Spectral > passing * Norms.Spectral)
        {
            double found = new PowerIteration<T>(a - h, seed + Count).Step(ErrorSteps).Norm;
            error = error with { Spectral = Math.Min(error.Spectral, 2 * found) };
        }

        // ‖H‖₂ costs no products, and is the better estimate of ‖A‖₂ if H is any good.
        double norm = NormEstimate.Spectral(h, NormSteps);
        return new(error, error.Spectral < norm / 4 ? Norms.Max(Norms, new(norm, norm)) : Norms);
    }

    /// <summary>Some entries of all the vectors and of their scaled products, with a row for each vector.</summary>
    public (MatrixView<T> Input, MatrixView<T> Output) Gather(ReadOnlySpan<int> indices, int side, double scale, Workspace work)
    {
        MatrixView<T> input = work.Matrix<T>(Count, indices.Length), output = work.Matrix<T>(Count, indices.Length);
        for (int b = 0; b < batches.Count; b++)
        {
            Batch.Gather<T>(batches[b].Input.Span, indices, conjugate: false, input.RowRange(b * BatchSize, BatchSize));
            Batch.Gather<T>(batches[b].Outputs[side].Span, indices, side == 1, output.RowRange(b * BatchSize, BatchSize));
        }

        Scaling.ScaleAndFlush(output.Span, scale);
        return (input, output);
    }

    /// <summary>All the entries, from products with the columns of the identity.</summary>
    public IMatrixSource<T> ReadWhole()
    {
        int n = a.RowCount;
        MatrixView<T> entries = arena.Matrix(n, n);
        Blocks.For(n, Batch.Size, threads: 1, entries, (all, first, width) =>
        {
            MatrixView<T> columns = all.ColumnRange(first, width);
            columns.Clear();
            columns.RowRange(first, width).SetIdentity();
            a.Multiply(columns.Span, columns.Span, width);
        }, cancellation);
        Op mirror = EntryReader<T>.MirrorOf(Structure);
        return MatrixSource.FromEntries(n, n, (i, j) => mirror == Op.None ? entries[i, j]
            : Scalar.Scale(entries[i, j], 0.5) + Scalar.Scale(new Operand<T>(entries, mirror)[i, j], 0.5), Structure);
    }

    private static Transposition Side(int side) => side == 0 ? Transposition.None : Transposition.Adjoint;

    private double Superpose(MatrixView<T> x, MatrixView<T> y, Transposition side)
    {
        // The coefficients are complex, and their norm is far from 1, which shows conjugates and offsets too.
        MatrixView<T> c = new(BatchSize, 1), combined = new(x.Rows, 1);
        for (int j = 0; j < BatchSize; j++)
        {
            c[j, 0] = Scalar.FromComplex<T>(Complex.FromPolarCoordinates(1, j + 1));
        }

        Blas.Gemm(T.One, x, c, T.Zero, combined);
        a.Multiply(combined.Span, combined.Span, side);
        Blas.Gemm(-T.One, y, c, T.One, combined);
        return Share(Blas.FrobeniusNorm(combined) / Blas.FrobeniusNorm(c));
    }

    /// <summary>Each entry of Xᴴ·(A·X) − (Aᴴ·X)ᴴ·X has about the Frobenius norm of the adjoint's error as its size.</summary>
    private double CompareSides(MatrixView<T> x, MatrixView<T> y, MatrixView<T> z)
    {
        var difference = new MatrixView<T>(BatchSize, BatchSize);
        Blas.Gemm(T.One, x.Adjoint, y, T.Zero, difference);
        Blas.Gemm(-T.One, z.Adjoint, x, T.One, difference);
        double rounding = ErrorBudget.RoundingLevel * Math.Sqrt(x.Rows);
        return Math.Max(0, Share(Blas.FrobeniusNorm(difference) / BatchSize) - rounding);
    }

    private double Share(double error) => error == 0 ? 0 : error / Math.Max(error, Norms.Frobenius);
}
