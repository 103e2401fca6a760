using System.Numerics;

namespace Benchmarks;

/// <summary>One of the paper's kernels. Those that take points in the plane as complex numbers are complex.</summary>
internal sealed record PaperKernel(string Name, Func<double[], double[], Complex> At, bool IsComplex = false)
{
    public static PaperKernel Cauchy { get; } = new("1/(x−y)", (x, y) => 1 / Difference(x, y), IsComplex: true);

    public static PaperKernel CauchySquared { get; } =
        new("1/(x−y)²", (x, y) => 1 / (Difference(x, y) * Difference(x, y)), IsComplex: true);

    public static PaperKernel Inverse { get; } = new("1/r", (x, y) => 1 / Math.Sqrt(Squared(x, y)));

    public static PaperKernel Root { get; } = new("√(r+1)", (x, y) => Math.Sqrt(Math.Sqrt(Squared(x, y)) + 1));

    public static PaperKernel InverseMultiquadric { get; } = new("1/√(r²+1)", (x, y) => 1 / Math.Sqrt(Squared(x, y) + 1));

    public static PaperKernel Exponential { get; } = new("exp(−r)", (x, y) => Math.Exp(-Math.Sqrt(Squared(x, y))));

    public static PaperKernel Log { get; } = new("log r", (x, y) => Math.Log(Squared(x, y)) / 2);

    public static PaperKernel Tangent { get; } = new("tan(x·y+1)", (x, y) => Math.Tan(Han.Dense.Vectors.Dot<double>(x, y) + 1));

    public static PaperKernel Gaussian(string name, double alpha) => new(name, (x, y) => Math.Exp(-alpha * Squared(x, y)));

    public static PaperKernel Multiquadric(string name, double alpha) =>
        new(name, (x, y) => Math.Sqrt((alpha * Squared(x, y)) + 1));

    private static Complex Difference(double[] x, double[] y) => new(x[0] - y[0], x[1] - y[1]);

    private static double Squared(double[] x, double[] y)
    {
        double sum = 0;
        for (int axis = 0; axis < x.Length; axis++)
        {
            sum += (x[axis] - y[axis]) * (x[axis] - y[axis]);
        }

        return sum;
    }
}
