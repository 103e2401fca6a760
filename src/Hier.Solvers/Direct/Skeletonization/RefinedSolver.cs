using System.Numerics;
using Han.Compression;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// Solves with an H² matrix by iterative refinement, x += F⁻¹·(b − H·x), on its approximate factors F. It first measures how
/// good those are.
/// </summary>
internal sealed class RefinedSolver<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Factors are good if a step leaves at most this share of any residual.</summary>
    private const double GoodContraction = 0.2;

    /// <summary>A step that leaves more than this share of a residual has met rounding errors.</summary>
    private const double Stall = 0.7;

    /// <summary>A random unit vector has about 1/√N of itself along a direction, and seldom this many times less.</summary>
    private const double Unlucky = 100;

    /// <summary>A step that should meet the goal by this factor is not checked by a further product.</summary>
    private const double Margin = 10;

    private readonly H2Matrix<T> h;
    private readonly StrongFactors<T> factors;

    public RefinedSolver(H2Matrix<T> h, StrongFactors<T> factors, CancellationToken cancellation)
    {
        (this.h, this.factors) = (h, factors);
        var random = new SplitMix(0);
        T[] b = new T[h.RowCount], x = new T[h.RowCount];
        foreach (ref T entry in x.AsSpan())
        {
            entry = Scalar.FromReal<T>((random.NextDouble() - 0.5) / Math.Sqrt(x.Length));
        }

        // The solution for H times a random vector is nearly that vector, so its residual is F − H times a random vector.
        h.Multiply(x, b);
        double gain = Vectors.Norm<T>(b) / h.Record.Error.Matrix.Frobenius * Math.Sqrt(x.Length) / Vectors.Norm<T>(x);
        BackwardError = gain * Contract(b, x);

        // Power iteration, until a direction that refinement cannot reduce would have shown itself.
        for (double left = 1; left * Unlucky * Math.Sqrt(x.Length) > 1 && Converges;)
        {
            cancellation.ThrowIfCancellationRequested();
            double step = Contract(b, x);
            (left, Contraction) = (left * step / GoodContraction / 2, Math.Max(Contraction, step));
        }
    }

    /// <summary>An estimate of ‖H − F‖/‖H‖ in the Frobenius norm.</summary>
    public double BackwardError { get; }

    /// <summary>The largest share of a residual that a step was seen to leave.</summary>
    public double Contraction { get; }

    public bool Converges => Contraction <= GoodContraction;

    /// <summary>x = op(H)⁻¹·b, until each residual is within the tolerance times its b, or is rounding error.</summary>
    public void Solve(ReadOnlySpan<T> b, Span<T> x, int count, Transposition transposition)
    {
        int n = h.RowCount;
        factors.Solve(b, x, count, transposition.ToOp());
        for (int first = 0; first < count && Converges; first += Batch.Size)
        {
            Range batch = (first * n)..(Math.Min(count, first + Batch.Size) * n);
            Refine(b[batch], x[batch], transposition);
        }
    }

    /// <summary>Replaces b by a multiple of its solution's residual, and returns the share of b that the residual is.</summary>
    private double Contract(T[] b, T[] x)
    {
        // At this scale neither b nor x can overflow.
        Scaling.Normalize<T>(b);
        Vectors.ScaleReal<T>(b, Math.Sqrt(h.Record.Error.Matrix.Spectral));
        double before = Vectors.Norm<T>(b);
        factors.Solve(b, x, 1, Op.None);
        if (Vectors.IndexOfNonFinite<T>(x) >= 0)
        {
            return double.PositiveInfinity;
        }

        h.Multiply(x, x);
        Vectors.Axpy(-T.One, x, b);
        return before == 0 ? 0 : Vectors.Norm<T>(b) / before;
    }

    private void Refine(ReadOnlySpan<T> b, Span<T> x, Transposition transposition)
    {
        int n = h.RowCount;
        using var work = Workspace.Open();
        MatrixView<T> solutions = work.Matrix<T>(n, b.Length / n), residuals = work.Matrix<T>(n, b.Length / n);
        List<(int Vector, double Residual)> open = [.. Enumerable.Range(0, b.Length / n).Select(v => (v, double.MaxValue))];
        while (open.Count > 0 && Vectors.IndexOfNonFinite<T>(x) < 0)
        {
            for (int i = 0; i < open.Count; i++)
            {
                x.Slice(open[i].Vector * n, n).CopyTo(solutions.Column(i));
            }

            h.Multiply(solutions.Span[..(open.Count * n)], residuals.Span[..(open.Count * n)], open.Count, transposition);
            List<int> corrected = [];
            List<(int, double)> next = [];
            for (int i = 0; i < open.Count; i++)
            {
                ReadOnlySpan<T> wanted = b.Slice(open[i].Vector * n, n);
                Vectors.Axpy(-T.One, wanted, residuals.Column(i));
                double residual = Vectors.Norm<T>(residuals.Column(i)), goal = Math.Max(
                    h.Record.Tolerance * Vectors.Norm(wanted),
                    Scalar.Epsilon * h.Record.Error.Matrix.Spectral * Vectors.Norm<T>(solutions.Column(i)));
                if (residual > goal && residual < Stall * open[i].Residual)
                {
                    residuals.Column(i).CopyTo(residuals.Column(corrected.Count));
                    corrected.Add(open[i].Vector);
                    if (Margin * Contraction * residual > goal)
                    {
                        next.Add((open[i].Vector, residual));
                    }
                }
            }

            Span<T> corrections = residuals.Span[..(corrected.Count * n)];
            factors.Solve(corrections, corrections, corrected.Count, transposition.ToOp());
            for (int i = 0; i < corrected.Count; i++)
            {
                Vectors.Axpy(-T.One, residuals.Column(i), x.Slice(corrected[i] * n, n));
            }

            open = next;
        }
    }
}
