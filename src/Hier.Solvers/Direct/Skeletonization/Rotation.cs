using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>
/// The unitary Q = [Z S] of one step, in scratch memory. Z spans the unknowns that it frees, and S its skeleton.
/// </summary>
/// <remarks>
/// Q is a product of one Householder reflector for each column of Z. Such a Q differs from the identity [E₁ E₂] only within the
/// span of E₁ − Z, so S = E₂ + (E₁ − Z)·M. A block [X₁ X₂] therefore has X·S = X₂ + (X₁ − X·Z)·M, which costs far less than a
/// product with S, as X·Z is either needed anyway or negligible.
/// </remarks>
internal sealed class Rotation<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly MatrixView<T> m, mirroredZ, mirroredM;

    /// <param name="z">Orthonormal columns. The rotation keeps them, and may change their signs.</param>
    /// <param name="mirror">The operation that turns Q into what acts on rows.</param>
    /// <param name="work">The scope that holds the matrices.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Rotation(MatrixView<T> z, Op mirror, Workspace work)
    {
        (Z, Reflectors, Tau) = (z, work.Matrix<T>(z.Rows, z.Columns), work.Matrix<T>(z.Columns, 1));
        z.CopyTo(Reflectors);
        Qr.Factorize(Reflectors, Tau.Span);
        for (int j = 0; j < Freed; j++)
        {
            Vectors.ScaleReal(z.Column(j), Math.CopySign(1, Scalar.Real(Reflectors[j, j])));
        }

        // With the reflectors [V₁; V₂], Mᴴ = −V₂·V₁⁻¹. The sign is left to the products.
        MatrixView<T> adjoint = Aligned(Reflectors.RowRange(Freed, Rank), work);
        Triangular.Solve<T>(Side.Right, Triangle.Lower, Reflectors.RowRange(0, Freed), adjoint, unit: true);
        (m, mirroredZ) = (Aligned(adjoint.Adjoint, work), Aligned(new(z, mirror), work));
        mirroredM = Scalar.IsComplex<T>() ? Aligned(new(m, mirror), work) : adjoint;
    }

    public MatrixView<T> Z { get; }

    /// <summary>Q as <see cref="Qr"/> stores it.</summary>
    public MatrixView<T> Reflectors { get; }

    public MatrixView<T> Tau { get; }

    public int Freed => Z.Columns;

    /// <summary>The size of the skeleton.</summary>
    public int Rank => Z.Rows - Z.Columns;

    /// <summary>A copy whose columns start on cache lines, for a matrix that is the left factor of many products.</summary>
    public static MatrixView<T> Aligned(in Operand<T> matrix, Workspace work)
    {
        const int Line = 8;
        MatrixView<T> copy = work.Matrix<T>(Blocks.Count(matrix.Rows, Line) * Line, matrix.Columns).RowRange(0, matrix.Rows);
        Blas.Copy(matrix, copy);
        return copy;
    }

    /// <summary>
    /// Orthonormal directions in which some columns have no more than a threshold, with those in which they have most first.
    /// </summary>
    /// <remarks>Pivoting on the rows and then a plain QR (Stewart's QLP) comes close to the ranks of the SVD.</remarks>
    /// <param name="columns">The columns, or random combinations of them. They are overwritten.</param>
    /// <param name="threshold">The Frobenius norm of their part in those directions.</param>
    /// <param name="leastRank">The fewest directions to leave out.</param>
    /// <param name="room">A square matrix, whose first columns receive the result.</param>
    /// <param name="threads">The threads to use.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static MatrixView<T> Complement(
        in MatrixView<T> columns, double threshold, int leastRank, in MatrixView<T> room, int threads = 1)
    {
        const double PivotingShare = 0.25;
        using var work = Workspace.Open();
        int n = columns.Rows;
        MatrixView<T> reflectors = work.Matrix<T>(n, n);
        Span<T> tau = work.Vector<T>(n);
        int found = PivotedQr.FactorizeRows(
            columns, PivotingShare * threshold, reflectors, work.Indices(n), out double left, threads);
        Qr.Factorize(reflectors.ColumnRange(0, found), tau, threads);
        int rank = found;
        for (; rank > leastRank; rank--)
        {
            // A basis fits combinations better than the columns behind them, by the share of the combinations that it uses up.
            left = double.Hypot(left, Blas.FrobeniusNorm(reflectors.Block(rank - 1, rank - 1, 1, found - rank + 1)));
            if (left > threshold * (columns.Columns - rank + 1) / columns.Columns)
            {
                break;
            }
        }

        MatrixView<T> z = room.ColumnRange(0, n - Math.Max(rank, leastRank));
        z.Clear();
        z.RowRange(n - z.Columns, z.Columns).SetIdentity();
        Qr.Apply<T>(Side.Left, Op.None, reflectors.ColumnRange(0, found), tau, z, threads);
        return z;
    }

    /// <summary>Writes X·Z, or for rows mirror(Z)·X. A smaller destination takes only the first columns of Z.</summary>
    /// <param name="x">A block.</param>
    /// <param name="onRows">Whether the box's unknowns are its rows, rather than its columns.</param>
    /// <param name="freed">Receives the product.</param>
    /// <param name="op">A conjugation of Q, for rows.</param>
    public void Project(in MatrixView<T> x, bool onRows, in MatrixView<T> freed, Op op = Op.None)
    {
        Operand<T> left = new(onRows ? mirroredZ.RowRange(0, freed.Rows) : x, op);
        Blas.Gemm(T.One, left, onRows ? x : Z.ColumnRange(0, freed.Columns), T.Zero, freed);
    }

    /// <summary>Returns X·S, or for rows mirror(S)·X, in the last part of X, given what <see cref="Project"/> wrote.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public MatrixView<T> Reduce(in MatrixView<T> x, bool onRows, in MatrixView<T> freed, Op op = Op.None)
    {
        ShortColumns.Subtract(freed, x);
        MatrixView<T> skeleton = onRows ? x.RowRange(Freed, Rank) : x.ColumnRange(Freed, Rank);
        Operand<T> left = new(onRows ? mirroredM : x.ColumnRange(0, Freed), op);
        Blas.Gemm(-T.One, left, onRows ? x.RowRange(0, Freed) : m, T.One, skeleton);
        return skeleton;
    }
}
