namespace Hier.Solvers;

/// <summary>A point of a domain's boundary, at which boundary data are asked for.</summary>
public readonly struct BoundaryPoint
{
    internal BoundaryPoint(in BoundaryNode node, int curve, double parameter) =>
        (X, Y, NormalX, NormalY, Curve, Parameter) = (node.X, node.Y, node.NormalX, node.NormalY, curve, parameter);

    /// <summary>The first coordinate.</summary>
    public double X { get; }

    /// <summary>The second coordinate.</summary>
    public double Y { get; }

    /// <summary>
    /// The first component of the unit normal, which points out of the domain, and so into a hole or an obstacle.
    /// </summary>
    public double NormalX { get; }

    /// <summary>The second component of the unit normal.</summary>
    public double NormalY { get; }

    /// <summary>Which curve the point lies on, counted from 0 in the order that the domain was given them.</summary>
    public int Curve { get; }

    /// <summary>The curve's own parameter t at the point, from 0 to 2π.</summary>
    public double Parameter { get; }
}
