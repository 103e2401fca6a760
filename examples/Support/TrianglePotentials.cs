using System.Numerics;
using Han.Compression;
using Hier.IO;

namespace Examples;

/// <summary>The potential at target i, by default the centroid of triangle i, of a unit charge spread over triangle j.</summary>
internal sealed class TrianglePotentials : IMatrixSource<double>
{
    /// <summary>Beyond this many radii, Radon's seven-point rule agrees with the closed form to about 1e-8.</summary>
    private const double Far = 8;

    private static readonly double Root = Math.Sqrt(15);
    private static readonly double[] Weights =
        [9.0 / 40, .. Enumerable.Repeat((155 - Root) / 1200, 3), .. Enumerable.Repeat((155 + Root) / 1200, 3)];

    private readonly Triangle[] triangles;
    private readonly Point3[] targets;
    private readonly double[] reaches;

    /// <summary>The rule's points on each triangle, the centroid first.</summary>
    private readonly Point3[] nodes;

    public TrianglePotentials(TriangleMesh mesh, Point3[]? targets = null)
    {
        static IEnumerable<Point3> Rule(Triangle t) =>
            from step in new[] { (6 - Root) / 7, (6 + Root) / 7 }
            from corner in t.Corners
            select corner + ((t.Centroid - corner) * step);

        (triangles, reaches) = (mesh.Triangles, Array.ConvertAll(mesh.Triangles, t => Far * t.Radius));
        this.targets = targets ?? Array.ConvertAll(triangles, t => t.Centroid);
        nodes = [.. triangles.SelectMany(t => Rule(t).Prepend(t.Centroid))];
    }

    public int RowCount => targets.Length;

    public int ColumnCount => triangles.Length;

    public MatrixStructure Structure => MatrixStructure.General;

    public void Fill(ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, Span<double> block)
    {
        for (int first = 0; first < rows.Length; first += Vector<double>.Count)
        {
            int lanes = Math.Min(Vector<double>.Count, rows.Length - first);
            Vector<double> x = default, y = default, z = default;
            for (int lane = 0; lane < lanes; lane++)
            {
                Point3 p = targets[rows[first + lane]];
                (x, y, z) = (x.WithElement(lane, p.X), y.WithElement(lane, p.Y), z.WithElement(lane, p.Z));
            }

            for (int j = 0; j < columns.Length; j++)
            {
                // Backwards, so that the last distance is to the centroid.
                Vector<double> sum = default, distance = default;
                for (int q = Weights.Length - 1; q >= 0; q--)
                {
                    Point3 p = nodes[(Weights.Length * columns[j]) + q];
                    Vector<double> dx = x - new Vector<double>(p.X), dy = y - new Vector<double>(p.Y);
                    Vector<double> dz = z - new Vector<double>(p.Z);
                    distance = Vector.SquareRoot((dx * dx) + (dy * dy) + (dz * dz));
                    sum += new Vector<double>(Weights[q]) / distance;
                }

                for (int lane = 0; lane < lanes; lane++)
                {
                    block[first + lane + (j * rows.Length)] = distance[lane] > reaches[columns[j]]
                        ? sum[lane]
                        : triangles[columns[j]].MeanInverseDistance(new(x[lane], y[lane], z[lane]));
                }
            }
        }
    }
}
