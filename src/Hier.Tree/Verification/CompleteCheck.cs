using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// The check that nothing can hide from: exact products of the source with a few random vectors, streamed a tile at a time.
/// It reads every entry once, and any number of approximations can then be compared with it for a product each.
/// </summary>
internal sealed class CompleteCheck<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>With this many vectors, even an error of rank one is estimated to about 20%.</summary>
    public const int VectorCount = 16;

    private const int TileRows = 256, TileColumns = 64;

    /// <summary>
    /// Rows and columns are cut into at most this many parts. It is odd, so that half the rounds pair each two once.
    /// </summary>
    private const int MostParts = 33;

    /// <summary>A·X, and without a symmetry Aᵀ·X too, which tells a bad column from all the rows that it crosses.</summary>
    private readonly (MatrixView<T> Input, MatrixView<T> Output, Transposition Side)[] products;

    /// <summary>Reads the source.</summary>
    /// <param name="reader">The source.</param>
    /// <param name="mirror">The symmetry to rely on, which halves the entries read.</param>
    /// <param name="seed">Chooses the vectors.</param>
    /// <param name="threads">The threads to use.</param>
    /// <param name="report">Takes the fraction that is done.</param>
    public CompleteCheck(EntryReader<T> reader, Op mirror, long seed, int threads, Action<double>? report = null)
    {
        int m = reader.RowCount, n = reader.ColumnCount, parts = Math.Min(MostParts, (Math.Max(m, n) / TileRows) | 1);
        int rounds = mirror == Op.None ? parts : (parts + 1) / 2;
        int[] indices = [.. Enumerable.Range(0, Math.Max(m, n))];
        MatrixView<T> x = RandomVectors(indices.Length, seed), y = new(m, VectorCount), z = new(n, VectorCount);
        var norms = new double[parts];

        // In each round no two blocks share rows or columns, so threads need no locks and the order of sums is fixed.
        for (int round = 0; round < rounds; round++)
        {
            Threads.For(parts, threads, part => norms[part] = double.Hypot(norms[part], AddBlock(part, (part + round) % parts)));
            report?.Invoke((round + 1.0) / rounds);
        }

        Frobenius = Vectors.Norm<double>(norms);
        if (mirror != Op.None)
        {
            Vectors.Add<T>(z.Span, y.Span);
        }

        products = mirror == Op.None
            ? [(Top(x, n), y, Transposition.None), (Top(x, m), z, Transposition.Transpose)]
            : [(x, y, Transposition.None)];

        // Returns the Frobenius norm of the entries that the block stands for.
        double AddBlock(int rowPart, int columnPart)
        {
            using var work = Workspace.Open();
            MatrixView<T> buffer = work.Matrix<T>(TileRows, TileColumns);
            int Boundary(int length, int part) => (int)((long)length * part / parts);
            int rowEnd = Boundary(m, rowPart + 1), columnEnd = Boundary(n, columnPart + 1);
            bool twice = mirror != Op.None && rowPart != columnPart;
            double norm = 0;
            for (int i = Boundary(m, rowPart); i < rowEnd; i += TileRows)
            {
                for (int j = Boundary(n, columnPart); j < columnEnd; j += TileColumns)
                {
                    int height = Math.Min(TileRows, rowEnd - i), width = Math.Min(TileColumns, columnEnd - j);
                    var tile = new MatrixView<T>(buffer.Array, buffer.Offset, height, width, height);
                    reader.Read(indices.AsSpan(i, height), indices.AsSpan(j, width), tile);
                    norm = double.Hypot(norm, Blas.FrobeniusNorm(tile));
                    Blas.Gemm(T.One, tile, x.RowRange(j, width), T.One, y.RowRange(i, height));
                    if (twice || mirror == Op.None)
                    {
                        Blas.Gemm(T.One, new(tile, mirror | Op.Transpose), x.RowRange(i, height), T.One, z.RowRange(j, width));
                    }
                }
            }

            return twice ? Math.Sqrt(2) * norm : norm;
        }
    }

    /// <summary>‖A‖_F, exactly.</summary>
    public double Frobenius { get; }

    /// <summary>An estimate of ‖A‖₂ that owes nothing to an approximation.</summary>
    public double Spectral => Measure(products[0].Output).Spectral;

    /// <summary>About how many entries the check reads.</summary>
    public static long Cost(EntryReader<T> reader, Op mirror) =>
        (long)reader.RowCount * reader.ColumnCount / (mirror == Op.None ? 1 : 2);

    /// <summary>Estimates the norms of A − H, and of each of its rows and, without a symmetry, each of its columns.</summary>
    public (Norms Error, double[][] Lines) Compare(LinearOperator<T> h)
    {
        Norms error = default;
        List<double[]> lines = [];
        foreach ((MatrixView<T> input, MatrixView<T> output, Transposition side) in products)
        {
            var residual = new MatrixView<T>(output.Rows, VectorCount);
            h.Multiply(input.Span, residual.Span, VectorCount, side);
            Vectors.Axpy(-T.One, output.Span, residual.Span);
            error = Norms.Max(error, Measure(residual));
            lines.Add(RowNorms(residual));
        }

        return (error, [.. lines]);
    }

    /// <summary>Estimates the norms of a matrix E from E·X.</summary>
    /// <remarks>
    /// The trace of the Gram matrix gives the Frobenius norm. Its largest eigenvalue, less the level of the others, is what the
    /// largest singular value adds. Where many singular values are alike that errs on the high side, by up to the fourth root
    /// of their number.
    /// </remarks>
    public static Norms Measure(MatrixView<T> product)
    {
        const int PowerSteps = 30;
        using var work = Workspace.Open();
        MatrixView<T> scaled = work.Matrix<T>(product.Rows, VectorCount), gram = work.Matrix<T>(VectorCount, VectorCount);
        double scale = Scaling.Reciprocal(Vectors.MaxAbs<T>(product.Span));
        Scaling.ScaleAndFlush<T>(product.Span, scale, scaled.Span);
        Blas.Gemm(T.One, scaled.Adjoint, scaled, T.Zero, gram);
        MatrixView<T> v = new(NormEstimate.StartVector<T>(VectorCount, 0), VectorCount, 1), next = new(VectorCount, 1);
        double trace = Vectors.SumOfSquares<T>(scaled.Span), largest = 0;
        for (int step = 0; step < PowerSteps; step++, (v, next) = (next, v))
        {
            Blas.Gemm(T.One, gram, v, T.Zero, next);
            largest = NormEstimate.Normalise(next.Span);
        }

        double excess = Math.Max(0, largest - ((trace - largest) / (VectorCount - 1)));
        return new(Math.Sqrt(excess / VectorCount) / scale, Math.Sqrt(trace / VectorCount) / scale);
    }

    private static double[] RowNorms(MatrixView<T> product)
    {
        var rows = new MatrixView<T>(VectorCount, product.Rows);
        Blas.Copy(product.Transposed, rows);
        return [.. Enumerable.Range(0, product.Rows).Select(i => Vectors.Norm<T>(rows.Column(i)) / Math.Sqrt(VectorCount))];
    }

    /// <summary>Entries of variance 1, uniform rather than ±1, so that equal errors cannot cancel exactly.</summary>
    public static MatrixView<T> RandomVectors(int length, long seed)
    {
        SplitMix random = RandomStream.CheckVectors.Open(seed);
        var vectors = new MatrixView<T>(length, VectorCount);
        foreach (ref T entry in vectors.Span)
        {
            entry = Scalar.FromReal<T>(Math.Sqrt(12) * (random.NextDouble() - 0.5));
        }

        return vectors;
    }

    private static MatrixView<T> Top(MatrixView<T> x, int rows)
    {
        var top = new MatrixView<T>(rows, x.Columns);
        x.RowRange(0, rows).CopyTo(top);
        return top;
    }
}
