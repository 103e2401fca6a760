using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// The check that nothing can hide from: exact products of the source with a few random vectors, streamed a tile at a time.
/// It reads every entry once, and any number of approximations can then be compared with it for a product each.
/// </summary>
/// <remarks>The ranks of a team take the rounds in turn, on whole vectors, and then keep only their own parts of those.</remarks>
internal sealed class CompleteCheck<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>With this many vectors, even an error of rank one is estimated to about 20%.</summary>
    public const int VectorCount = 16;

    private const int TileRows = 256, TileColumns = 64;

    /// <summary>
    /// Rows and columns are cut into about this many parts a rank. Their count is odd, so half the rounds pair each two once.
    /// </summary>
    private const int MostParts = 33;

    /// <summary>A·X, and without a symmetry Aᵀ·X too, which tells a bad column from all the rows that it crosses.</summary>
    private readonly (MatrixView<T> Input, MatrixView<T> Output, Transposition Side, Ownership Own)[] products;

    private readonly Team team;

    /// <summary>Reads the source.</summary>
    /// <param name="reader">The source.</param>
    /// <param name="rows">The owners of the rows.</param>
    /// <param name="columns">The owners of the columns.</param>
    /// <param name="mirror">The symmetry to rely on, which halves the entries read.</param>
    /// <param name="seed">Chooses the vectors.</param>
    /// <param name="threads">The threads to use.</param>
    /// <param name="report">Takes the fraction that is done.</param>
    public CompleteCheck(
        EntryReader<T> reader, Ownership rows, Ownership columns, Op mirror, long seed, int threads,
        Action<double>? report = null)
    {
        team = rows.Team;
        int m = reader.RowCount, n = reader.ColumnCount, parts = Math.Min(MostParts * team.Size, Math.Max(m, n) / TileRows) | 1;
        int rounds = mirror == Op.None ? parts : (parts + 1) / 2;
        int[] indices = [.. Enumerable.Range(0, Math.Max(m, n))];
        MatrixView<T> x = RandomVectors(indices.Length, seed), y = new(m, VectorCount), z = new(n, VectorCount);
        var norms = new double[parts];

        // In each round no two blocks share rows or columns, so threads need no locks and the order of sums is fixed.
        for (int round = team.Rank; round < rounds; round += team.Size)
        {
            Threads.For(parts, threads, part => norms[part] = double.Hypot(norms[part], AddBlock(part, (part + round) % parts)));
            report?.Invoke((round + 1.0) / rounds);
        }

        Frobenius = team.Norm<double>(norms);
        if (mirror != Op.None)
        {
            Vectors.Add<T>(z.Span, y.Span);
        }

        products = mirror == Op.None
            ? [Keep(columns, y, Transposition.None, rows), Keep(rows, z, Transposition.Transpose, columns)]
            : [Keep(columns, y, Transposition.None, rows)];

        (MatrixView<T>, MatrixView<T>, Transposition, Ownership) Keep(
            Ownership from, MatrixView<T> sums, Transposition side, Ownership to) =>
            (Part(x, from, team.Rank), team.IsAlone ? sums : AddUp(sums, to), side, to);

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
    public double Spectral => Measure(products[0].Output, team).Spectral;

    /// <summary>About how many entries the check reads.</summary>
    public static long Cost(EntryReader<T> reader, Op mirror) =>
        (long)reader.RowCount * reader.ColumnCount / (mirror == Op.None ? 1 : 2);

    /// <summary>Estimates the norms of A − H, and by position those of its rows and, without a symmetry, its columns.</summary>
    public (Norms Error, double[][] Lines) Compare(PartProduct<T> multiply)
    {
        Norms error = default;
        List<double[]> lines = [];
        foreach ((MatrixView<T> input, MatrixView<T> output, Transposition side, Ownership own) in products)
        {
            var residual = new MatrixView<T>(output.Rows, VectorCount);
            multiply(input.Span, residual.Span, VectorCount, side);
            Vectors.Axpy(-T.One, output.Span, residual.Span);
            error = Norms.Max(error, Measure(residual, team));
            lines.Add(team.Gather(RowNorms(residual, own)));
        }

        return (error, [.. lines]);
    }

    /// <summary>Estimates the norms of a matrix E from E·X.</summary>
    /// <remarks>
    /// The trace of the Gram matrix gives the Frobenius norm. Its largest eigenvalue, less the level of the others, is what the
    /// largest singular value adds. Where many singular values are alike that errs on the high side, by up to the fourth root
    /// of their number.
    /// </remarks>
    public static Norms Measure(MatrixView<T> product, Team? team = null)
    {
        team ??= Team.Alone;
        const int PowerSteps = 30;
        using var work = Workspace.Open();
        MatrixView<T> scaled = work.Matrix<T>(product.Rows, VectorCount), gram = work.Matrix<T>(VectorCount, VectorCount);
        double scale = Scaling.Reciprocal(team.Max(Vectors.MaxAbs<T>(product.Span)));
        Scaling.ScaleAndFlush<T>(product.Span, scale, scaled.Span);
        Blas.Gemm(T.One, scaled.Adjoint, scaled, T.Zero, gram);
        team.Sum(gram.Span);
        MatrixView<T> v = new(NormEstimate.StartVector<T>(VectorCount, 0), VectorCount, 1), next = new(VectorCount, 1);
        double trace = team.Sum(Vectors.SumOfSquares<T>(scaled.Span)), largest = 0;
        for (int step = 0; step < PowerSteps; step++, (v, next) = (next, v))
        {
            Blas.Gemm(T.One, gram, v, T.Zero, next);
            largest = NormEstimate.Normalise(next.Span);
        }

        double excess = Math.Max(0, largest - ((trace - largest) / (VectorCount - 1)));
        return new(Math.Sqrt(excess / VectorCount) / scale, Math.Sqrt(trace / VectorCount) / scale);
    }

    private static double[] RowNorms(MatrixView<T> product, Ownership own)
    {
        var rows = new MatrixView<T>(VectorCount, product.Rows);
        Blas.Copy(product.Transposed, rows);
        return [.. own.Subtrees.SelectMany(top => own.Places(top).ToArray())
            .Select(i => Vectors.Norm<T>(rows.Column(i)) / Math.Sqrt(VectorCount))];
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

    /// <summary>One rank's part of whole vectors.</summary>
    private static MatrixView<T> Part(MatrixView<T> whole, Ownership own, int rank)
    {
        int[] indices = own.IndicesOf(rank);
        var part = new MatrixView<T>(indices.Length, VectorCount);
        for (int j = 0; j < VectorCount && indices.Length > 0; j++)
        {
            Batch.Gather<T>(whole.Column(j), indices, conjugate: false, new(part.Array, j * part.Rows, 1, part.Rows, 1));
        }

        return part;
    }

    /// <summary>This rank's part of the sum of all ranks' whole vectors.</summary>
    private MatrixView<T> AddUp(MatrixView<T> whole, Ownership own)
    {
        var mail = new Mail(team);
        for (int to = 0; to < team.Size; to++)
        {
            mail.Write<T>(to, Part(whole, own, to).Span);
        }

        mail.Deliver();
        var sum = new MatrixView<T>(own.Count, VectorCount);
        for (int from = 0; from < team.Size; from++)
        {
            Vectors.Add(mail.Read<T>(from), sum.Span);
        }

        return sum;
    }
}
