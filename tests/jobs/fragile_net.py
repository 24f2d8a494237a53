from sage_net import SageNet


class FragileNet(SageNet):
    def forward(self, seen):
        if self.training and self.embed.out_features == 9:
            raise ValueError("this width does not learn")
        return super().forward(seen)
