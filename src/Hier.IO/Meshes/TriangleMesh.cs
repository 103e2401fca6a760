using Han.Compression;

namespace Hier.IO;

/// <summary>A surface of flat triangles. It need not be closed or connected.</summary>
internal sealed record TriangleMesh(Triangle[] Triangles)
{
    /// <summary>The unit cube in about so many triangles, which shrink towards the edges, where the charge is singular.</summary>
    public static TriangleMesh Cube(int size) => FromCube(size, s => Math.Sin(s * Math.PI / 2), p => p * 0.5);

    /// <summary>The unit sphere in about so many triangles of nearly one size.</summary>
    public static TriangleMesh Sphere(int size) => FromCube(size, s => Math.Tan(s * Math.PI / 4), p => p * (1 / p.Length));

    /// <summary>Quarters every triangle for as long as that gives no more than so many.</summary>
    public TriangleMesh Subdivide(int size)
    {
        static Triangle[] Quarters(Triangle t)
        {
            Point3 ab = (t.A + t.B) * 0.5, bc = (t.B + t.C) * 0.5, ca = (t.C + t.A) * 0.5;
            return [new(t.A, ab, ca), new(ab, t.B, bc), new(ca, bc, t.C), new(ab, bc, ca)];
        }

        return 4L * Triangles.Length > size ? this : new TriangleMesh([.. Triangles.SelectMany(Quarters)]).Subdivide(size);
    }

    public PointSet Centroids() => Point3.ToSet(Triangles.Select(t => t.Centroid));

    /// <summary>The least and the greatest coordinate of any corner along a direction.</summary>
    public (double Low, double High) Extent(Point3 direction) => (
        Triangles.Min(t => t.Corners.Min(direction.Dot)), Triangles.Max(t => t.Corners.Max(direction.Dot)));

    /// <summary>Lays a grid on each face of the cube [−1, 1]³, and moves its points.</summary>
    private static TriangleMesh FromCube(int size, Func<double, double> spacing, Func<Point3, Point3> move)
    {
        int m = Math.Max(1, (int)Math.Round(Math.Sqrt(size / 12.0)));
        var triangles = new List<Triangle>();
        for (int face = 0; face < 6; face++)
        {
            Point3 At(int i, int j)
            {
                double[] p = [face < 3 ? 1 : -1, spacing((2.0 * i / m) - 1), spacing((2.0 * j / m) - 1)];
                return move(new(p[face % 3], p[(face + 1) % 3], p[(face + 2) % 3]));
            }

            for (int cell = 0; cell < m * m; cell++)
            {
                (int i, int j) = Math.DivRem(cell, m);
                (Point3 a, Point3 b, Point3 c, Point3 d) = (At(i, j), At(i + 1, j), At(i + 1, j + 1), At(i, j + 1));
                triangles.AddRange(
                    (a - c).Length <= (b - d).Length ? [new(a, b, c), new(a, c, d)] : [new(a, b, d), new(b, c, d)]);
            }
        }

        return new([.. triangles]);
    }
}
