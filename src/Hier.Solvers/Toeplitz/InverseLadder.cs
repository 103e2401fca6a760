using System.Numerics;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// A list of approximate inverses of one Toeplitz matrix, the rungs, each more reliable and more costly than the one before. A
/// rung is built when it is first needed. It comes out the same every time, so keeping it in memory changes no result.
/// </summary>
internal sealed class InverseLadder<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Up to this order LU is the fastest route, for solves too.</summary>
    public const int TinyOrder = 64;

    /// <summary>Up to this order LU is faster than compression.</summary>
    private const int DenseOrder = 512;

    /// <summary>Up to this order Levinson's recursion costs so much less than the other rungs that it is worth a try.</summary>
    private const int QuadraticOrder = 4096;

    /// <summary>
    /// The tolerances of the compressed rungs. Each further digit adds about 15% to the time. With a tolerance looser than the
    /// first, the extra steps of refinement cost more than the compression saves.
    /// </summary>
    private const double Loose = 1e-3, Medium = 1e-9, Tight = 1e-14;

    /// <summary>Where rounding errors alone pass the tight tolerance, this one still gives the determinant as promised.</summary>
    private const double AboveRounding = 5e-14;

    /// <summary>How long a thread waits for another's determinant before it looks at its own token again.</summary>
    private const int WaitMilliseconds = 20;

    private readonly Diagonals<T> diagonals;
    private readonly CompressionOptions options;
    private readonly List<Rung> rungs = [];
    private readonly Dictionary<int, ApproximateInverse<T>?> held = [];
    private readonly Lock gate = new(), determinantGate = new();
    private (double, T)? determinant;

    public InverseLadder(Diagonals<T> diagonals, ToeplitzOptions options)
    {
        (this.diagonals, this.options) = (diagonals, options.Compression with { Progress = null });
        int n = diagonals.Order, threads = this.options.Threads;
        if (n is > TinyOrder and <= QuadraticOrder && !options.AlwaysCompress)
        {
            rungs.Add(new((_, cancellation) => Levinson.Invert(diagonals, cancellation), GivesDeterminant: false));
        }

        if (n <= DenseOrder && !options.AlwaysCompress)
        {
            // Elimination can suffer growth, even on Toeplitz matrices, so the orthogonal ULV stands behind it.
            rungs.Add(new((_, cancellation) => LuInverse<T>.Create(diagonals, threads, cancellation), GivesDeterminant: true));
        }
        else
        {
            if (!options.AlwaysCompress)
            {
                rungs.Add(new((_, _) => CirculantInverse<T>.Create(diagonals), GivesDeterminant: false));
                rungs.Add(new(
                    (progress, cancellation) => GeneratorElimination.Invert(diagonals, threads, progress, cancellation),
                    GivesDeterminant: false));
            }

            rungs.AddRange(Compressed(Loose), Compressed(Medium));
        }

        CheapCount = rungs.Count - (rungs[^1].GivesDeterminant ? 0 : 1);
        rungs.Add(Compressed(Tight));
    }

    public int Count => rungs.Count;

    /// <summary>The rungs before the tighter compressions, which cost several times as much as all of these.</summary>
    public int CheapCount { get; }

    public int Held => held.Count;

    /// <summary>Builds a rung without holding it. It is null if its method broke down.</summary>
    public ApproximateInverse<T>? Build(int rung, IProgress<double>? progress, CancellationToken cancellation) =>
        rungs[rung].Build(progress, cancellation);

    /// <summary>Records the rung at which solves start, before any does, and holds it if they need it.</summary>
    public void Settle(int rung, ApproximateInverse<T> inverse, bool needed)
    {
        if (needed)
        {
            held[rung] = inverse;
        }

        determinant = rungs[rung].GivesDeterminant ? inverse.Determinant : null;
    }

    /// <summary>Returns a rung, and holds it from then on.</summary>
    public ApproximateInverse<T>? Get(int rung)
    {
        lock (gate)
        {
            return held.TryGetValue(rung, out ApproximateInverse<T>? inverse) ? inverse : held[rung] = Build(rung, null, default);
        }
    }

    /// <summary>The determinant from the first rung that is accurate enough, which is not held for this alone.</summary>
    public (double LogAbs, T Sign) Determinant(IProgress<double>? progress, CancellationToken cancellation)
    {
        do
        {
            cancellation.ThrowIfCancellationRequested();
        }
        while (!determinantGate.TryEnter(WaitMilliseconds));

        try
        {
            foreach (Rung rung in rungs.Where(rung => rung.GivesDeterminant))
            {
                determinant ??= rung.Build(progress, cancellation)?.Determinant;
            }

            return determinant ?? throw new SingularMatrixException(
                "The Toeplitz matrix is too near a singular one for its determinant to have a correct digit. Regularise it.");
        }
        finally
        {
            determinantGate.Exit();
        }
    }

    private Rung Compressed(double tolerance) => new(
        (progress, cancellation) => Compress(tolerance, progress, cancellation), GivesDeterminant: tolerance == Tight);

    private ApproximateInverse<T>? Compress(double tolerance, IProgress<double>? progress, CancellationToken cancellation)
    {
        // The fastest leaves are a little larger than the rank.
        int leafSize = tolerance == Loose ? 32 : 64;
        CompressionOptions compression = options with { Tolerance = tolerance, LeafSize = leafSize, Progress = progress };
        try
        {
            return diagonals.IsHermitian
                ? new CauchyLikeInverse<T, double>(diagonals, compression, cancellation)
                : new CauchyLikeInverse<T, Complex>(diagonals, compression, cancellation);
        }
        catch (SingularMatrixException)
        {
            return null;
        }
        catch (ToleranceNotMetException)
        {
            // The caller chose no tolerance, so this is a rung that failed and never a refusal.
            return tolerance == Tight ? Compress(AboveRounding, progress: null, cancellation) : null;
        }
    }

    private sealed record Rung(Func<IProgress<double>?, CancellationToken, ApproximateInverse<T>?> Build, bool GivesDeterminant);
}
