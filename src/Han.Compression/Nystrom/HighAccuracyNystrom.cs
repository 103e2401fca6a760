using System.Numerics;

namespace Han.Compression;

/// <summary>Low-rank approximation to any accuracy, from a few rows and columns of a matrix.</summary>
public static class HighAccuracyNystrom
{
    /// <summary>Approximates an m × n matrix of numerical rank r from O(r(m + n)) of its entries.</summary>
    /// <remarks>
    /// Uniform samples suit the interaction of separated sets of points. They cannot see a part of the matrix that is zero
    /// outside a few rows and columns: give a <see cref="NystromOptions.Sampler"/> that can, or use a hierarchical matrix.
    /// </remarks>
    /// <typeparam name="T"><see cref="double"/> or <see cref="Complex"/>.</typeparam>
    /// <param name="source">The matrix.</param>
    /// <param name="options">The tolerance, the budgets and the scheme.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <returns>The approximation, which says why it stopped and estimates its own error.</returns>
    /// <exception cref="ArgumentException">A baseline scheme was given neither a number of samples nor a rank.</exception>
    /// <exception cref="NonFiniteEntryException">An entry that was read is NaN or infinite.</exception>
    public static NystromApproximation<T> Compress<T>(
        IMatrixSource<T> source, NystromOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T>
    {
        options ??= new();
        var reader = new EntryReader<T>(source, cancellationToken);
        cancellationToken.ThrowIfCancellationRequested();
        using NystromState<T> state = Start(reader, options, cancellationToken);
        if (options.Scheme is NystromScheme.NysB or NystromScheme.NysP or NystromScheme.NysR)
        {
            return RunBaseline(reader, state, options);
        }

        HanScheme<T> scheme = Create(state, options);
        NystromStopReason reason = scheme.Run();
        scheme.Complete();
        return new(state, options.Tolerance, Ratio(scheme.Error, scheme.Norm), state.SampleCount, reader, reason);
    }

    internal static NystromState<T> Start<T>(EntryReader<T> reader, NystromOptions options, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        int[] indices = [.. Enumerable.Range(0, Math.Max(reader.RowCount, reader.ColumnCount))];
        int threads = options.MaxDegreeOfParallelism ?? Environment.ProcessorCount;
        var a = new Submatrix<T>(
            reader, indices.AsMemory(0, reader.RowCount), indices.AsMemory(0, reader.ColumnCount), threads, cancellation);
        a.Sampler = new CandidateSampler(options.Seed, options.Sampler);
        return new(a);
    }

    internal static HanScheme<T> Create<T>(NystromState<T> state, NystromOptions options)
        where T : unmanaged, INumberBase<T>
    {
        // A tolerance of 0 still needs the norm, to report a relative error.
        var goal = new HanGoal(
            0, Math.Max(options.Tolerance, double.Epsilon), options.StepSize, options.Confirmations,
            options.MaxRank ?? int.MaxValue, options.MaxSamples ?? int.MaxValue);
        return options.Scheme switch
        {
            NystromScheme.HanB => new HanB<T>(state, goal),
            NystromScheme.HanU => new HanU<T>(state, goal, options.ClosingRowPivot),
            _ => new HanA<T>(state, goal),
        };
    }

    private static NystromApproximation<T> RunBaseline<T>(EntryReader<T> reader, NystromState<T> state, NystromOptions options)
        where T : unmanaged, INumberBase<T>
    {
        state.Draw(options.MaxSamples ?? options.MaxRank ?? throw new ArgumentException(
            $"{options.Scheme} does not adapt to a tolerance. Set MaxSamples to the number of columns to draw.",
            nameof(options)));
        (int samples, int maxRank) = (state.SampleCount, options.MaxRank ?? int.MaxValue);
        state.ByRows = true;
        switch (options.Scheme)
        {
            case NystromScheme.NysB: NystromBaselines.NysB(state, options.Seed, maxRank); break;
            case NystromScheme.NysP: NystromBaselines.NysP(state, maxRank); break;
            default: NystromBaselines.NysR(state, maxRank); break;
        }

        // The baselines have no estimate of their own, so a few more columns are read for one.
        double error = Math.Max(state.ErrorIn(state.Samples, state.Draw(options.StepSize)), state.Rows.Residual);
        NystromStopReason reason = state.Rows.Count == maxRank ? NystromStopReason.MaxRank : NystromStopReason.MaxSamples;
        return new(state, options.Tolerance, Ratio(error, state.EstimateNorm()), samples, reader, reason);
    }

    private static double Ratio(double error, double norm) => error == 0 ? 0 : norm == 0 ? 1 : error / norm;
}
