using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>Estimates of ‖A‖: from a few rows before there is anything to multiply with, and by power iteration after.</summary>
internal static class NormEstimate
{
    private const int SampledRows = 8;
    private const int Width = 1024;

    /// <summary>One random position from each of <paramref name="count"/> equal runs of 0 … length − 1.</summary>
    public static int[] Stratified(int length, int count, ref SplitMix random)
    {
        var positions = new int[Math.Min(count, length)];
        for (int i = 0; i < positions.Length; i++)
        {
            int start = (int)((long)i * length / positions.Length), end = (int)((i + 1L) * length / positions.Length);
            positions[i] = start + random.Next(end - start);
        }

        return positions;
    }

    /// <summary>Estimates both norms from exact rows. The spectral one aims low, since too low only costs rank.</summary>
    public static Norms FromRows<T>(
        EntryReader<T> reader, ClusterTree rowTree, ClusterTree columnTree, long seed, int threads, Team? team = null)
        where T : unmanaged, INumberBase<T>
    {
        var own = new Ownership(columnTree, team ?? Team.Alone);
        SplitMix random = RandomStream.NormRows.Open(seed);
        int m = rowTree.Count, n = columnTree.Count;
        int[] rows =
            Array.ConvertAll(Stratified(m, n < 16 * Width ? 4 * SampledRows : SampledRows, ref random), p => rowTree.Order[p]);
        int s = rows.Length;

        // Each strip of columns gives its row sums and its part of the Gram matrix G, at its own scale.
        var strips = new (double Largest, MatrixView<T> Products)[Blocks.Count(own.Count, Width)];
        Threads.For(strips.Length, threads, strip =>
        {
            using var work = Workspace.Open();
            ReadOnlySpan<int> columns =
                columnTree.Order.AsSpan(own.Start + (strip * Width), Math.Min(Width, own.Count - (strip * Width)));
            MatrixView<T> entries = work.Matrix<T>(columns.Length, s + 1), sampled = entries.ColumnRange(0, s),
                products = new(s + 1, s);
            reader.Read(columns, rows, sampled, transposed: true);
            double largest = Vectors.MaxAbs<T>(sampled.Span);
            Scaling.ScaleAndFlush(sampled.Span, Scaling.Reciprocal(largest));
            entries.Column(s).Fill(T.One);
            Blas.Gemm(T.One, entries.Adjoint, sampled, T.Zero, products);
            strips[strip] = (largest, products);
        });

        double scale = Scaling.Reciprocal(own.Team.Max(strips.Select(strip => strip.Largest).DefaultIfEmpty().Max()));
        var gram = new MatrixView<T>(s + 1, s);
        foreach ((double largest, MatrixView<T> products) in strips.Where(strip => strip.Largest > 0))
        {
            double ratio = scale / Scaling.Reciprocal(largest);
            for (int j = 0; j < s; j++)
            {
                Vectors.Axpy(Scalar.FromReal<T>(ratio * ratio), products.Column(j)[..s], gram.Column(j)[..s]);
                gram[s, j] += Scalar.Scale(products[s, j], ratio);
            }
        }

        own.Team.Sum(gram.Span);

        // ‖A‖₂² is at least a row's square, ‖A·1‖²/n, and ‖AAᴴ‖_F²/‖A‖_F². A sampled pair of rows stands for many more pairs.
        double rowWeight = (double)m / s, pairWeight = s > 1 ? (m - 1.0) / (s - 1) : 0;
        double squares = 0, fourthPowers = 0, sums = 0, longest = 0;
        for (int j = 0; j < s; j++)
        {
            double square = Scalar.Real(gram[j, j]), pairs = Vectors.SumOfSquares<T>(gram.Column(j)[..s]) - (square * square);
            (squares, longest) = (squares + square, Math.Max(longest, square));
            fourthPowers += (square * square) + (pairWeight * pairs);
            sums += Scalar.AbsSquared(gram[s, j]);
        }

        double spectral = squares == 0 ? 0 : Math.Max(longest, Math.Max(rowWeight * sums / n, fourthPowers / squares));
        return squares == 0 ? default : new Norms(Math.Sqrt(spectral) / scale, Math.Sqrt(rowWeight * squares) / scale);
    }

    /// <summary>A start for power iteration: random, plus the constant vector that dominates positive kernels.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static T[] StartVector<T>(int length, long seed, Team? team = null)
        where T : unmanaged, INumberBase<T>
    {
        SplitMix random = RandomStream.PowerStart.Open(seed, team?.Rank ?? 0);
        T[] x = LargeArray.Allocate<T>(length);
        for (int i = 0; i < x.Length; i++)
        {
            x[i] = Scalar.FromReal<T>((3 * random.NextDouble()) - 1);
        }

        Normalise<T>(x, team);
        return x;
    }

    /// <summary>A lower bound on ‖A‖₂ from some steps of power iteration.</summary>
    public static double Spectral<T>(LinearOperator<T> a, int steps)
        where T : unmanaged, INumberBase<T> => new PowerIteration<T>(a, seed: 0).Step(steps).Norm;

    /// <summary>Estimates both norms of a square operator from six products.</summary>
    public static Norms FromProducts<T>(LinearOperator<T> a)
        where T : unmanaged, INumberBase<T>
    {
        SplitMix random = RandomStream.NormProducts.Open(seed: 0);
        var signs = new T[2 * a.ColumnCount];
        for (int i = 0; i < signs.Length; i++)
        {
            signs[i] = random.Next(2) == 0 ? T.One : -T.One;
        }

        a.Multiply(signs, signs, 2);
        double spectral = Spectral(a, steps: 2);
        return new(spectral, Math.Max(spectral, Vectors.Norm<T>(signs) / Math.Sqrt(2)));
    }

    /// <summary>Scales a vector to length 1, and returns the length that it had.</summary>
    public static double Normalise<T>(Span<T> x, Team? team = null)
        where T : unmanaged, INumberBase<T>
    {
        double norm = (team ?? Team.Alone).Norm<T>(x);
        Vectors.ScaleReal(x, double.IsFinite(1 / norm) ? 1 / norm : 0);
        return norm;
    }
}
