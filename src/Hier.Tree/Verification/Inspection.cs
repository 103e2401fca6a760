using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>What the screens and checks of one build work with. They know nothing of its format.</summary>
/// <param name="Reader">The source.</param>
/// <param name="Rows">The tree of the rows.</param>
/// <param name="Columns">The tree of the columns, which may be the same.</param>
/// <param name="Tolerance">The relative error allowed.</param>
/// <param name="Norms">The norms of the source, as far as they are known.</param>
/// <param name="Seed">Chooses the samples.</param>
/// <param name="Threads">The threads to use.</param>
/// <param name="Cancellation">Stops the work.</param>
internal sealed record Inspection<T>(
    EntryReader<T> Reader, ClusterTree Rows, ClusterTree Columns, double Tolerance, Norms Norms, long Seed, int Threads,
    CancellationToken Cancellation)
    where T : unmanaged, INumberBase<T>
{
    private readonly ErrorBudget whole = new(Norms, Tolerance);

    public Norms Norms { get; } = Norms;

    /// <summary>The ranks that share the work. All of them learn whatever one finds.</summary>
    public Team Team { get; init; } = Team.Alone;

    /// <summary>Whether the columns are the rows over again, and need no look of their own.</summary>
    public bool IsMirrored => Rows == Columns && Reader.Mirror != Op.None;

    /// <inheritdoc cref="ErrorBudget.Scale"/>
    public double Scale => whole.Scale;

    /// <summary>The whole error allowed, for scaled entries weighted by their <see cref="Emphasis"/>.</summary>
    public double Allowed => whole.Total;

    /// <summary>The weight of errors between two clusters, in either order.</summary>
    public double Emphasis(int row, int column) => whole.Emphasis(Rows == Columns ? Rows.CommonLevel(row, column) : 0);

    /// <summary>The same inspection once the norms are better known.</summary>
    public Inspection<T> With(Norms norms) =>
        new(Reader, Rows, Columns, Tolerance, norms, Seed, Threads, Cancellation) { Team = Team };
}
