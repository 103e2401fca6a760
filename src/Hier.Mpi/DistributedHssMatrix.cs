using System.Numerics;
using Han.Compression;
using Hier.Solvers;
using Hier.Tree;
using Intracommunicator = MPI.Intracommunicator;

namespace Hier.Mpi;

/// <summary>An HSS matrix shared among ranks, each of which holds a part of the tree. It has a direct solver.</summary>
/// <inheritdoc cref="DistributedMatrix{T}" path="/remarks|/typeparam"/>
public sealed class DistributedHssMatrix<T> : DistributedMatrix<T>
    where T : unmanaged, INumberBase<T>
{
    internal DistributedHssMatrix(MpiTeam team, HssMatrix<T> local)
        : base(team, local)
    {
    }

    /// <summary>Computes the ULV factors, which are shared as the matrix is.</summary>
    /// <param name="options">The method, and whether the factors are for a preconditioner.</param>
    /// <param name="cancellationToken">Stops the work on all ranks.</param>
    /// <exception cref="SingularMatrixException">The matrix is singular to within its error.</exception>
    /// <exception cref="NotPositiveDefiniteException">It had to be positive definite, and is not.</exception>
    /// <exception cref="MemoryLimitException">A rank's share of the factors does not fit.</exception>
    public DistributedFactorization<T> Factorize(
        FactorizationOptions? options = null, CancellationToken cancellationToken = default) =>
        new(this, Team.Call(nameof(Factorize), stop =>
        {
            options ??= new();
            Team.Terms.Add("the matrix", $"number {Number}").Add(nameof(options.Method), options.Method)
                .Add(nameof(options.AsPreconditioner), options.AsPreconditioner);
            Team.Meet();
            return ((HssMatrix<T>)Local).Factorize(options, stop);
        }, cancellationToken));
}

/// <summary>Builds distributed HSS matrices.</summary>
public static class DistributedHssMatrix
{
    private const string Operation = $"{nameof(DistributedHssMatrix)}.{nameof(Compress)}";

    /// <summary>Compresses a square matrix on all ranks of a communicator, and checks the result. All ranks call it.</summary>
    /// <param name="communicator">The ranks. The library talks on a duplicate, so the caller's own messages are safe.</param>
    /// <param name="source">The whole matrix, the same on all ranks. Each may read any entry, from several threads.</param>
    /// <param name="points">One point for each row and column, the same on all ranks.</param>
    /// <param name="options">
    /// The same on all ranks, except for the threads, the memory limit and the progress, which are each rank's own.
    /// </param>
    /// <param name="cancellationToken">Stops the build on all ranks.</param>
    /// <exception cref="ArgumentException">The sizes disagree, or the ranks were given different arguments.</exception>
    /// <exception cref="NonFiniteEntryException">An entry is NaN or infinite.</exception>
    /// <exception cref="ToleranceNotMetException">The check failed however densely the matrix was sampled.</exception>
    /// <exception cref="MemoryLimitException">A rank's share does not fit.</exception>
    public static DistributedHssMatrix<T> Compress<T>(
        Intracommunicator communicator, IMatrixSource<T> source, PointSet points, CompressionOptions? options = null,
        CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T>
    {
        var team = MpiTeam.Of(communicator);
        return new(team, team.Call(
            Operation,
            stop => HssMatrix.Compress(source, points, DistributedBuild.Agree(team, source, points, options, stop), stop),
            cancellationToken));
    }

    /// <summary>Compresses a matrix so that its vectors have the same parts as another's, as a preconditioner needs.</summary>
    /// <param name="like">The matrix whose ranks, points and clusters are used.</param>
    /// <param name="source">The whole matrix, the same on all ranks. Each may read any entry, from several threads.</param>
    /// <param name="options">
    /// The same on all ranks, except for the threads, the memory limit and the progress, which are each rank's own.
    /// </param>
    /// <param name="cancellationToken">Stops the build on all ranks.</param>
    /// <inheritdoc
    ///     cref="Compress{T}(Intracommunicator, IMatrixSource{T}, PointSet, CompressionOptions?, CancellationToken)"
    ///     path="/exception"/>
    public static DistributedHssMatrix<T> Compress<T>(
        DistributedMatrix<T> like, IMatrixSource<T> source, CompressionOptions? options = null,
        CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T>
    {
        ArgumentNullException.ThrowIfNull(like);
        (MpiTeam team, ClusterTree tree) = (like.Team, like.Local.RowTree);
        return new(team, team.Call($"{Operation} like another matrix", stop =>
        {
            team.Terms.Add("the matrix", $"number {like.Number}");
            return HssMatrix.Compress(source, tree, DistributedBuild.Agree(team, source, tree.Points, options, stop), stop);
        }, cancellationToken));
    }
}
