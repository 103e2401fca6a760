using System.Numerics;
using Han.Compression;
using Han.Dense;
using static Hier.Solvers.GaussPanels;

namespace Hier.Solvers;

/// <summary>I − K on Gauss panels, for a kernel that is smooth on each side of the diagonal.</summary>
/// <remarks>A node's own panel is split at the node, and the solution interpolated to a Gauss rule on each part.</remarks>
internal sealed class FredholmMatrix<T>(Func<double, double, T> kernel, GaussPanels panels) : IMatrixSource<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>
    /// For each node of the unit panel, the split rule: its points, and their weights times each Lagrange polynomial.
    /// </summary>
    private static readonly (double Point, double[] Weights)[][] SplitRules = Array.ConvertAll(UnitNodes, node =>
        UnitNodes.Zip(UnitWeights, (s, w) => (Point: node * s, Weight: node * w))
            .Concat(UnitNodes.Zip(UnitWeights, (s, w) => (Point: node + ((1 - node) * s), Weight: (1 - node) * w)))
            .Select(q => (q.Point, Array.ConvertAll(Lagrange(q.Point), value => value * q.Weight))).ToArray());

    public int RowCount => panels.Nodes.Length;

    public int ColumnCount => RowCount;

    public MatrixStructure Structure => MatrixStructure.General;

    public void Fill(ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, Span<T> block)
    {
        Span<T> own = stackalloc T[Order];
        double[] nodes = panels.Nodes;
        for (int i = 0; i < rows.Length; i++)
        {
            int row = rows[i], first = row - (row % Order);
            bool known = false;
            for (int j = 0; j < columns.Length; j++)
            {
                int column = columns[j];
                bool inPanel = (uint)(column - first) < Order;
                if (inPanel && !known)
                {
                    OwnPanel(row, own);
                    known = true;
                }

                block[i + (j * rows.Length)] = inPanel
                    ? own[column - first]
                    : Scalar.Scale(Kernel(nodes[row], nodes[column]), -panels.Width * UnitWeights[column % Order]);
            }
        }
    }

    private void OwnPanel(int row, Span<T> entries)
    {
        entries.Clear();
        foreach ((double point, double[] weights) in SplitRules[row % Order])
        {
            T value = Scalar.Scale(Kernel(panels.Nodes[row], panels.At(row / Order, point)), -panels.Width);
            for (int j = 0; j < Order; j++)
            {
                entries[j] += Scalar.Scale(value, weights[j]);
            }
        }

        entries[row % Order] += T.One;
    }

    private T Kernel(double x, double y)
    {
        T value = kernel(x, y);
        return T.IsFinite(value)
            ? value
            : throw new ArgumentException(
                FormattableString.Invariant($"The kernel is {value} at x = {x}, y = {y}. It must be finite everywhere."));
    }
}
