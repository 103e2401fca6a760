using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Han.Compression;

/// <summary>When a scheme stops. The error aimed at is the larger of the two given, in the Frobenius norm.</summary>
/// <param name="Absolute">An absolute error.</param>
/// <param name="Relative">An error relative to the spectral norm.</param>
/// <param name="StepSize">The columns to draw in a step, b.</param>
/// <param name="Confirmations">The consecutive steps in which the estimate must pass.</param>
/// <param name="MaxRank">The rank at which to stop regardless.</param>
/// <param name="MaxSamples">The random columns after which to stop regardless.</param>
/// <param name="Margin">The share of the error that pivoting may leave, as columns it has not seen fare worse.</param>
internal readonly record struct HanGoal(
    double Absolute, double Relative, int StepSize, int Confirmations, int MaxRank = int.MaxValue, int MaxSamples = int.MaxValue,
    double Margin = 0.4);

/// <summary>
/// The progressive sampling that the high-accuracy Nyström (HAN) schemes share (J. Xia, "Making the Nyström method highly
/// accurate for low-rank approximations"): draw a few columns, estimate the error on them, and refine the skeletons while it is
/// too large. A caller with a check of its own takes the steps itself, and hands back what fails to <see cref="Revisit"/>.
/// </summary>
/// <remarks>
/// A is m × n. I and J are the row and column skeletons, U and V their bases, Ĵ the sampled columns, Î the rows new to I,
/// and S the Schur complement, which is the error. Unlike the paper, an unchanged I never counts as convergence.
/// </remarks>
internal abstract class HanScheme<T>(NystromState<T> state, HanGoal goal)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The share of the threshold for a skeleton that must resolve more, as the other is chosen from it.</summary>
    protected const double Ahead = 0.5;

    /// <summary>The error that rounding alone may cause, relative to the matrix's Frobenius norm.</summary>
    private const double Rounding = 8 * Scalar.Epsilon;

    /// <summary>The refinements in a row that may fail to raise the rank.</summary>
    private const int Patience = 8;

    private int passes, stalls, highestRank;
    private double margin = goal.Margin;

    public NystromState<T> State => state;

    /// <summary>The latest estimate of the error's Frobenius norm.</summary>
    public double Error { get; private set; }

    /// <summary>The latest estimate of the spectral norm, if the goal is relative.</summary>
    public double Norm { get; private set; }

    /// <summary>The error that the latest step had to meet: the goal, or the rounding level if that is higher.</summary>
    public double Target { get; private set; }

    public int Refinements { get; private set; }

    protected HanGoal Goal => goal;

    protected virtual int StepSize => goal.StepSize;

    /// <summary>The weighted error that pivoting is to leave.</summary>
    protected double Threshold => margin * Wanted;

    private double Wanted => Math.Max(goal.Absolute, goal.Relative * Norm);

    public NystromStopReason Run()
    {
        NystromStopReason? reason;
        while ((reason = Step()) is null)
        {
        }

        return reason.Value;
    }

    /// <summary>Takes one step, and returns the reason to stop if there is one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public NystromStopReason? Step()
    {
        int first = state.Draw(Math.Min(StepSize, goal.MaxSamples - state.SampleCount));
        if (goal.Relative > 0 && passes == 0)
        {
            Norm = state.Main.Count > 0
                ? state.EstimateNorm()
                : state.Samples.Norm() / Math.Sqrt(Math.Max(1, state.Samples.Count));
        }

        Target = Math.Max(Wanted, Rounding * (state.Supply.IsWhole ? state.Main : state.Samples).Norm());
        double error = Examine(first);
        Error = passes > 0 ? Math.Max(Error, error) : error;
        if (error <= Target)
        {
            if (++passes >= goal.Confirmations && !Close())
            {
                return Error <= Wanted ? NystromStopReason.Tolerance : NystromStopReason.RoundingLevel;
            }
        }
        else if (state.Main.Count >= goal.MaxRank && stalls > 0)
        {
            return Stop(NystromStopReason.MaxRank);
        }
        else if (!Advance())
        {
            return Stop(NystromStopReason.Stagnation);
        }

        return state.SampleCount >= goal.MaxSamples ? Stop(NystromStopReason.MaxSamples) : null;
    }

    /// <summary>Refines with the samples that a caller's check has added on finding this error. Steps may go on.</summary>
    /// <returns>False if refining no longer raises the rank.</returns>
    public bool Revisit(double error)
    {
        Error = error;
        return Advance();
    }

    /// <summary>Brings the skeleton that the approximation does not use up to date, for a caller who wants both.</summary>
    public virtual void Complete()
    {
    }

    /// <summary>Improves the skeletons with the samples, to a weighted error of <see cref="Threshold"/>.</summary>
    protected abstract void Refine();

    /// <summary>Makes a last change before stopping, and returns whether there was one to make.</summary>
    protected virtual bool Close() => false;

    /// <summary>
    /// Returns the error in the samples from <paramref name="first"/> on. If they pass, the columns that a
    /// <see cref="CrossSearch"/> suspects join them and must pass too.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Examine(int first)
    {
        if (state.Main.Count == 0 && state.Samples.Norm(first) is var norm && norm > Target)
        {
            return norm;
        }

        using var work = Workspace.Open();
        PooledArray<T> storage = default;
        MatrixView<T> s = state.Residual(state.Samples, ofRows: false, first, work, ref storage);
        double error = Math.Max(Blas.FrobeniusNorm(s), state.Main.Residual);
        if (!(error <= Target))
        {
            state.Supply.Missed(s, Target);
        }
        else if (state.Supply.IsWhole && !s.IsEmpty)
        {
            error = Math.Max(error, ExamineSuspects(s));
        }

        storage.Return();
        return error;
    }

    private double ExamineSuspects(MatrixView<T> sampled)
    {
        int first = state.Samples.Count;
        state.Samples.Append(CrossSearch.Suspects(state, sampled, stackalloc int[CrossSearch.Probes], out double weight));
        state.Samples.Weights[first..].Fill(weight);
        return state.ErrorIn(state.Samples, first);
    }

    private NystromStopReason Stop(NystromStopReason reason)
    {
        Close();
        return reason;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Advance()
    {
        if (stalls == Patience)
        {
            return false;
        }

        Refine();
        (passes, Refinements) = (0, Refinements + 1);
        if (state.Supply.IsWhole && state.ColumnsIfAny is not null)
        {
            state.Samples.Truncate(0);
        }

        // If the samples failed and yet no row was added, the margin is too slim for this matrix.
        (stalls, margin) = state.Main.Count > highestRank ? (0, margin) : (stalls + 1, margin / 2);
        highestRank = Math.Max(highestRank, state.Main.Count);
        return true;
    }
}
