using System.Numerics;
using MathNet.Numerics;

namespace Hier.Solvers.Tests;

public class HankelTests
{
    private static readonly double[] Arguments =
        [.. Enumerable.Range(0, 2000).Select(i => Math.Pow(10, -8 + (i * 0.0065))),
         4, Math.BitDecrement(4), 24, Math.BitDecrement(24), 1e-20];

    [Fact]
    public void AgreesWithMathNet()
    {
        foreach (double x in Arguments)
        {
            Hankel h = Hankel.At(new Vector<double>(x));
            Assert.InRange(((new Complex(h.J0[0], h.Y0[0]) / SpecialFunctions.HankelH1(0, x)) - 1).Magnitude, 0, 1e-14);
            Assert.InRange(((new Complex(h.J1[0], h.Y1[0]) / SpecialFunctions.HankelH1(1, x)) - 1).Magnitude, 0, 1e-14);
        }
    }

    [Fact]
    public void SatisfiesTheWronskian()
    {
        foreach (double x in Arguments)
        {
            Hankel h = Hankel.At(new Vector<double>(x));
            Assert.Equal(1, ((h.J1[0] * h.Y0[0]) - (h.J0[0] * h.Y1[0])) * Math.PI * x / 2, 1e-14);
        }
    }

    [Fact]
    public void ALaneDoesNotDependOnTheOthers()
    {
        var random = new Random(1);
        for (int trial = 0; trial < 2000; trial++)
        {
            double[] x = random.GetItems(Arguments, Vector<double>.Count);
            Hankel mixed = Hankel.At(new Vector<double>(x)), alone = Hankel.At(new Vector<double>(x[0]));
            Assert.Equal(
                (alone.J0[0], alone.Y0[0], alone.J1[0], alone.Y1[0]), (mixed.J0[0], mixed.Y0[0], mixed.J1[0], mixed.Y1[0]));
        }
    }
}
