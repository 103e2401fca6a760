using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Compression;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>
/// The few rows of a cluster from which its others are interpolated, in all columns outside it of the kernel of a
/// <see cref="TallCauchyMatrix"/>; or the same for its columns. The kernel is known, so a fixed sample of the outside suffices.
/// </summary>
/// <param name="Indices">The chosen rows.</param>
/// <param name="Weights">For each, the square root of the number of rows that it stands for.</param>
/// <param name="Basis">Each candidate's coefficients, as a row.</param>
internal sealed record KernelSkeleton(int[] Indices, double[] Weights, MatrixView<Complex> Basis)
{
    /// <summary>The error to leave, as a share of the weighted sample's Frobenius norm: just above its rounding.</summary>
    private const double Tolerance = 3 * Scalar.Epsilon;

    /// <summary>The step between samples, as a share of their distance: half the step that resolves 1 / x to 16 digits.</summary>
    private const double Step = 0.14;

    public int Rank => Indices.Length;

    /// <summary>A run of rows that each stand for themselves.</summary>
    public static KernelSkeleton Whole(int start, int end) =>
        new([.. Enumerable.Range(start, end - start)], [.. Enumerable.Repeat(1.0, end - start)], default);

    public static KernelSkeleton Join(KernelSkeleton left, KernelSkeleton right) =>
        new([.. left.Indices, .. right.Indices], [.. left.Weights, .. right.Weights], default);

    /// <summary>Chooses among these rows, for the columns of a ring that lie outside start … end − 1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public KernelSkeleton Choose(Func<int, int, double> kernel, int start, int end, int ring)
    {
        List<(int Index, double Weight)> samples = [];
        for (int distance = 0, outside = ring - (end - start), step; 2 * distance < outside; distance += step)
        {
            step = Math.Max(1, (int)(Step * Math.Min(distance, outside / 4)));
            samples.Add(((end + distance) % ring, Math.Sqrt(step)));
            samples.Add(((start - 1 - distance + ring) % ring, Math.Sqrt(step)));
        }

        if (Rank == 0 || samples.Count == 0)
        {
            return new([], [], new(Rank, 0));
        }

        using var work = Workspace.Open();
        MatrixView<double> block = work.Matrix<double>(Rank, samples.Count);
        MatrixView<double> weighted = work.Matrix<double>(Rank, Math.Min(Rank, samples.Count));
        for (int k = 0; k < samples.Count; k++)
        {
            for (int i = 0; i < Rank; i++)
            {
                block[i, k] = Weights[i] * samples[k].Weight * kernel(Indices[i], samples[k].Index);
            }
        }

        Span<int> chosen = work.Indices(weighted.Columns);
        int rank = Srr.Factorize(block, Tolerance * Blas.FrobeniusNorm(block), weighted, chosen, out _);
        var skeleton = new KernelSkeleton(new int[rank], new double[rank], new(Rank, rank));
        for (int k = 0; k < rank; k++)
        {
            double weight = Weights[chosen[k]];
            (skeleton.Indices[k], skeleton.Weights[k]) = (Indices[chosen[k]], weight * Vectors.Norm<double>(weighted.Column(k)));
            for (int i = 0; i < Rank; i++)
            {
                skeleton.Basis[i, k] = weighted[i, k] * weight / Weights[i];
            }
        }

        return skeleton;
    }
}
