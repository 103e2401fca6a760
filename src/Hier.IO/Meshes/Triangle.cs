using Han.Compression;

namespace Hier.IO;

/// <summary>A point or a direction in space.</summary>
internal readonly record struct Point3(double X, double Y, double Z)
{
    public double Length => Math.Sqrt(Dot(this));

    public static Point3 operator +(Point3 a, Point3 b) => new(a.X + b.X, a.Y + b.Y, a.Z + b.Z);

    public static Point3 operator -(Point3 a, Point3 b) => new(a.X - b.X, a.Y - b.Y, a.Z - b.Z);

    public static Point3 operator *(Point3 a, double factor) => new(a.X * factor, a.Y * factor, a.Z * factor);

    public static PointSet ToSet(IEnumerable<Point3> points) => new([.. points.SelectMany(p => new[] { p.X, p.Y, p.Z })], 3);

    public double Dot(Point3 b) => (X * b.X) + (Y * b.Y) + (Z * b.Z);

    public Point3 Cross(Point3 b) => new((Y * b.Z) - (Z * b.Y), (Z * b.X) - (X * b.Z), (X * b.Y) - (Y * b.X));
}

/// <summary>A flat triangle in space.</summary>
internal readonly record struct Triangle(Point3 A, Point3 B, Point3 C)
{
    public Point3[] Corners => [A, B, C];

    public Point3 Centroid => (A + B + C) * (1.0 / 3);

    /// <summary>The normal whose length is twice the area.</summary>
    public Point3 Normal => (B - A).Cross(C - A);

    public double Area => Normal.Length / 2;

    /// <summary>The distance from the centroid to the furthest corner.</summary>
    public double Radius => Math.Max((A - Centroid).Length, Math.Max((B - Centroid).Length, (C - Centroid).Length));

    /// <summary>
    /// The mean of 1/|p − y| over the points y of the triangle, in closed form: a term for each edge, less the solid angle's.
    /// </summary>
    public double MeanInverseDistance(Point3 p)
    {
        Point3 a = A - p, b = B - p, c = C - p, normal = Normal;
        double ra = a.Length, rb = b.Length, rc = c.Length, twiceArea = normal.Length, volume = Math.Abs(a.Dot(normal));
        double Edge(Point3 from, Point3 to, double distances)
        {
            // On the edge itself the logarithm is infinite, but its factor vanishes faster.
            double length = (to - from).Length, offset = from.Cross(to).Dot(normal) / (length * twiceArea);
            return distances > length ? offset * Math.Log((distances + length) / (distances - length)) : 0;
        }

        double solidAngle = 2 * Math.Atan2(volume, (ra * rb * rc) + (a.Dot(b) * rc) + (b.Dot(c) * ra) + (c.Dot(a) * rb));
        double edges = Edge(a, b, ra + rb) + Edge(b, c, rb + rc) + Edge(c, a, rc + ra);
        return 2 * (edges - (solidAngle * volume / twiceArea)) / twiceArea;
    }
}
