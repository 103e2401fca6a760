using System.Numerics;
using Han.Compression;
using Hier.Tree;
using Intracommunicator = MPI.Intracommunicator;

namespace Hier.Mpi;

/// <summary>
/// An H² matrix shared among ranks, for points that fill a plane, a surface or a volume. <see cref="DistributedKrylov"/> solves
/// with it.
/// </summary>
/// <inheritdoc cref="DistributedMatrix{T}" path="/remarks|/typeparam"/>
public sealed class DistributedH2Matrix<T> : DistributedMatrix<T>
    where T : unmanaged, INumberBase<T>
{
    internal DistributedH2Matrix(MpiTeam team, H2Matrix<T> local)
        : base(team, local)
    {
    }
}

/// <summary>Builds distributed H² matrices.</summary>
public static class DistributedH2Matrix
{
    /// <inheritdoc cref="DistributedHssMatrix.Compress{T}(
    ///     Intracommunicator, IMatrixSource{T}, PointSet, CompressionOptions?, CancellationToken)"/>
    public static DistributedH2Matrix<T> Compress<T>(
        Intracommunicator communicator, IMatrixSource<T> source, PointSet points, CompressionOptions? options = null,
        CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T>
    {
        var team = MpiTeam.Of(communicator);
        return new(team, team.Call(
            $"{nameof(DistributedH2Matrix)}.{nameof(Compress)}",
            stop => H2Matrix.Compress(source, points, DistributedBuild.Agree(team, source, points, options, stop), stop),
            cancellationToken));
    }
}
