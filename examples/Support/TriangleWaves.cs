using System.Buffers;
using System.Numerics;
using System.Numerics.Tensors;
using Han.Compression;
using Hier.IO;

namespace Examples;

/// <summary>
/// The mean of exp(ikr)/r over triangle j, seen from target i. The singular part 1/r is integrated as for a charge, and the
/// smooth rest is taken at the centroid.
/// </summary>
internal sealed class TriangleWaves(TriangleMesh mesh, double k, Point3[] targets) : IMatrixSource<Complex>
{
    private readonly TrianglePotentials potentials = new(mesh, targets);
    private readonly Point3[] centroids = Array.ConvertAll(mesh.Triangles, t => t.Centroid);

    public int RowCount => targets.Length;

    public int ColumnCount => centroids.Length;

    public MatrixStructure Structure => MatrixStructure.General;

    public void Fill(ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, Span<Complex> block)
    {
        int count = rows.Length * columns.Length;
        double[] rented = ArrayPool<double>.Shared.Rent(4 * count);
        Span<double> singular = rented.AsSpan(0, count), phases = rented.AsSpan(count, count);
        Span<double> sines = rented.AsSpan(2 * count, count), cosines = rented.AsSpan(3 * count, count);
        potentials.Fill(rows, columns, singular);
        for (int j = 0, at = 0; j < columns.Length; j++)
        {
            foreach (int row in rows)
            {
                phases[at++] = k * (targets[row] - centroids[columns[j]]).Length;
            }
        }

        TensorPrimitives.SinCos<double>(phases, sines, cosines);
        for (int at = 0; at < count; at++)
        {
            double inverse = k / phases[at];
            block[at] = phases[at] == 0
                ? new(singular[at], k)
                : new(singular[at] + ((cosines[at] - 1) * inverse), sines[at] * inverse);
        }

        ArrayPool<double>.Shared.Return(rented);
    }
}
